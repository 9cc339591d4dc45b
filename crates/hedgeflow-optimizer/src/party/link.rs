//! Messages between the lead and its workers. They are held back until someone has to wait for one, and
//! then all cross in one round.
//!
//! A batch is a run of frames, each after its length. A frame is a message, or the error that ended its sender.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, numerical};

pub(crate) trait Message: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Message for T {}

/// Delivers a batch to each of some peers, and returns their answers in order; or `None` if they are out of reach.
pub(crate) type Exchange = Box<dyn FnMut(Vec<(usize, Vec<u8>)>) -> Option<Vec<Vec<u8>>> + Send>;

pub(crate) struct Link {
    workers: usize,
    post: Mutex<Post>,
}

struct Post {
    exchange: Exchange,
    /// For each peer: the batch that is to go, and the frames that have come.
    outgoing: Vec<Vec<u8>>,
    incoming: Vec<VecDeque<Vec<u8>>>,
}

/// What a broken link unwinds with. Nothing between here and [`caught`] could do anything but pass it on.
struct Broken(Error);

fn broken(error: Error) -> ! {
    resume_unwind(Box::new(Broken(error)))
}

/// Runs work that uses a link.
pub(crate) fn caught<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|cause| match cause.downcast::<Broken>() {
        Ok(broken) => Err(broken.0),
        Err(panic) => resume_unwind(panic),
    })
}

fn out_of_step() -> Error {
    numerical("a worker is out of step; it must run this version, and be given each message once")
}

impl Link {
    /// The lead's, to so many workers; or with none, a worker's to its lead.
    pub fn new(workers: usize, exchange: Exchange) -> Self {
        let peers = workers.max(1);
        let (outgoing, incoming) = (vec![Vec::new(); peers], vec![VecDeque::new(); peers]);
        Self { workers, post: Post { exchange, outgoing, incoming }.into() }
    }

    pub fn workers(&self) -> usize {
        self.workers
    }

    fn post(&self) -> MutexGuard<'_, Post> {
        self.post.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn send<T: Message>(&self, to: usize, message: &T) {
        self.post().write(to, Ok(message));
    }

    pub fn receive<T: Message>(&self, from: usize) -> T {
        let mut post = self.post();
        if post.incoming[from].is_empty() {
            post.round(from);
        }
        let frame = post.incoming[from].pop_front().unwrap_or_default();
        match postcard::take_from_bytes(&frame) {
            Ok((Ok(message), [])) => message,
            Ok((Err(error), _)) => broken(error),
            _ => broken(out_of_step()),
        }
    }

    /// A worker's last batch, with the error that it ended on.
    pub fn close(&self, error: Option<Error>) -> Vec<u8> {
        let mut post = self.post();
        error.inspect(|error| post.write::<()>(0, Err(error)));
        std::mem::take(&mut post.outgoing[0])
    }
}

impl Post {
    fn write<T: Message>(&mut self, to: usize, frame: Result<&T, &Error>) {
        let frame = postcard::to_stdvec(&frame).expect("a message holds only numbers and text");
        self.outgoing[to].extend((frame.len() as u64).to_le_bytes());
        self.outgoing[to].extend(frame);
    }

    /// With the peer that is waited for, and all that have something coming to them.
    fn round(&mut self, awaited: usize) {
        let due = |&peer: &usize| peer == awaited || !self.outgoing[peer].is_empty();
        let peers: Vec<_> = (0..self.outgoing.len()).filter(due).collect();
        let batches = peers.iter().map(|&peer| (peer, std::mem::take(&mut self.outgoing[peer])));
        let Some(answers) = (self.exchange)(batches.collect()) else { broken(Error::Interrupted) };
        for (peer, answer) in peers.into_iter().zip(answers) {
            let mut rest = &answer[..];
            while let Some((length, after)) = rest.split_first_chunk() {
                let frame = after.split_at_checked(u64::from_le_bytes(*length) as usize);
                let Some((frame, after)) = frame else { broken(out_of_step()) };
                self.incoming[peer].push_back(frame.to_vec());
                rest = after;
            }
        }
    }
}
