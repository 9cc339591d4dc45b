//! The processes that hold the products of one solve: a lead, and any number of workers.
//!
//! All of them run the same code on their own products, and come together only here. So every branch that
//! leads to one of these calls must depend on nothing but what earlier ones returned. The lead alone has the clock.
//! With no workers it holds every product, and nothing is sent.

#[cfg(feature = "cluster")]
mod failure;
#[cfg_attr(not(feature = "cluster"), path = "no_link.rs")]
mod link;

#[cfg(feature = "cluster")]
pub(crate) use link::{Exchange, caught};
pub(crate) use link::{Link, Message};

#[derive(Clone, Copy)]
pub(crate) struct Party<'a>(pub Option<&'a Link>);

/// A worker's only peer.
const LEAD: usize = 0;

impl<'a> Party<'a> {
    pub const ALONE: Self = Self(None);

    /// The link to the lead, if this is a worker.
    fn lead(self) -> Option<&'a Link> {
        self.0.filter(|link| link.workers() == 0)
    }

    fn workers(self) -> impl Iterator<Item = (&'a Link, usize)> {
        self.0.into_iter().flat_map(|link| (0..link.workers()).map(move |at| (link, at)))
    }

    pub fn is_lead(self) -> bool {
        self.lead().is_none()
    }

    pub fn has_workers(self) -> bool {
        self.workers().next().is_some()
    }

    /// What the lead says.
    pub fn tell<T: Message>(self, say: impl FnOnce() -> T) -> T {
        if let Some(lead) = self.lead() {
            return lead.receive(LEAD);
        }
        let said = say();
        self.workers().for_each(|(link, at)| link.send(at, &said));
        said
    }

    /// The lead gets its own and then each worker's. A worker gets none, and does not wait.
    pub fn gather<T: Message>(self, own: T) -> Vec<T> {
        if let Some(lead) = self.lead() {
            lead.send(LEAD, &own);
            return Vec::new();
        }
        [own].into_iter().chain(self.workers().map(|(link, at)| link.receive(at))).collect()
    }

    /// Everyone's, combined in order.
    pub fn reduce<T: Message>(self, own: T, combine: impl FnMut(T, T) -> T) -> T {
        let all = self.gather(own);
        self.tell(|| all.into_iter().reduce(combine).expect("the lead has its own"))
    }

    pub fn any(self, own: bool) -> bool {
        self.reduce(own, |a, b| a || b)
    }

    pub fn sum(self, own: Vec<f64>) -> Vec<f64> {
        self.reduce(own, |sums, terms| add_up(sums, &[terms]))
    }

    /// The lead hears everyone, and gives each an answer of its own.
    pub fn settle<T: Message, U: Message>(
        self,
        own: T,
        decide: impl FnOnce(Vec<T>) -> Vec<U>,
    ) -> U {
        let all = self.gather(own);
        if let Some(lead) = self.lead() {
            return lead.receive(LEAD);
        }
        let mut answers = decide(all);
        self.workers().for_each(|(link, at)| link.send(at, &answers[at + 1]));
        answers.swap_remove(0)
    }

    /// One after another works on `state`, starting from the lead's. Only the lead learns how it ends.
    pub fn in_turn<T: Message, R>(self, state: &mut T, work: impl FnOnce(&mut T) -> R) -> R {
        if let Some(lead) = self.lead() {
            *state = lead.receive(LEAD);
        }
        let result = work(state);
        self.lead().inspect(|lead| lead.send(LEAD, state));
        for (link, at) in self.workers() {
            link.send(at, state);
            *state = link.receive(at);
        }
        result
    }
}

pub(crate) fn add_up(mut sums: Vec<f64>, parts: &[Vec<f64>]) -> Vec<f64> {
    parts.iter().for_each(|part| sums.iter_mut().zip(part).for_each(|(sum, term)| *sum += term));
    sums
}
