//! One solve of several products, spread over processes that you provide.
//!
//! A [`Spread`] divides the products into parts. Each part's bytes go once to wherever a [`Worker`] is to be
//! made of them. [`Spread::solve`] then takes rounds: it hands you a message for some of the workers, and you
//! bring back their answers. Between the first round and the last, those hold prices and sums for the shared
//! limits. The largest is a worker's part of the matrix that joins them, which has a row for each limit.
//!
//! A worker's answers depend only on its part and its messages. So one that is lost can be made again, by giving
//! a new one the same messages. The plans are checked and costed where [`Spread::solve`] runs.
//!
//! ```
//! use hedgeflow_model::{Demand, Destination, Lane, Problem, Product, Products, SharedLimit, Source};
//! use hedgeflow_optimizer::Settings;
//! use hedgeflow_optimizer::cluster::{Spread, Worker};
//!
//! let shop = |cost| Destination::new("Shop").demand(Demand::Fixed(10.0)).shortage_cost(cost);
//! let product = |name, cost| {
//!     let mut builder = Problem::builder();
//!     builder.source(Source::new("Mill", 50.0)).destination(shop(cost)).lane(Lane::new(0, 0, 1.0));
//!     builder.build().map(|problem| Product::new(name, problem))
//! };
//! let products = Products::new(vec![product("Tea", 9.0)?, product("Rice", 3.0)?], vec![SharedLimit::new(15.0)])?;
//! let (spread, settings) = (Spread::new(&products, &[1, 1]), Settings::default());
//! let mut workers = Vec::new();
//! for at in 0..spread.parts() {
//!     workers.push(Worker::new(&spread.part(at)?, settings.clone(), 1)?);
//! }
//! let outcome = spread.solve(&settings, move |messages| {
//!     Some(messages.into_iter().map(|(at, message)| workers[at].answer(message)).collect())
//! })?;
//! assert!((outcome.into_solution()?.expected_cost() - 30.0).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::mpsc;
use std::thread::JoinHandle;

use hedgeflow_model::{Demand, Products};

use crate::driver::{solve_products_with, work_on_products};
use crate::error::{Error, numerical};
use crate::objective::averse;
use crate::party::{Exchange, Link, Party, caught};
use crate::products::ProductsOutcome;
use crate::settings::Settings;

/// Heads each part, since the messages may differ between versions.
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Products, divided among workers.
#[derive(Debug, Clone)]
pub struct Spread<'a> {
    products: &'a Products,
    parts: Vec<Range<usize>>,
}

impl<'a> Spread<'a> {
    /// Gives each worker a run of products, with lanes and places in proportion to its share, such as its number
    /// of threads. There is at least one part, and no more than there are products.
    pub fn new(products: &'a Products, shares: &[usize]) -> Self {
        let (all, mut work) = (products.products(), vec![0.0]);
        for problem in all.iter().map(|product| &product.problem) {
            let own = problem.lanes().len() + problem.destinations().len();
            work.push(work[work.len() - 1] + own as f64);
        }
        let count = shares.len().clamp(1, all.len());
        let upto = |end: usize| shares[..end].iter().map(|&share| share.max(1) as f64).sum::<f64>();
        let mut ends = vec![0];
        for at in 1..count {
            let due = work[all.len()] * upto(at) / upto(count);
            let end = work.partition_point(|&done| done < due);
            ends.push(end.clamp(ends[at - 1] + 1, all.len() - (count - at)));
        }
        ends.push(all.len());
        Self { products, parts: ends.windows(2).map(|ends| ends[0]..ends[1]).collect() }
    }

    /// How many parts there are, and so how many workers it needs.
    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// What to make one worker of. A product with a [`Demand::Custom`] is refused, and so is an aversion to risk.
    ///
    /// # Panics
    /// If there is no such part.
    pub fn part(&self, at: usize) -> Result<Vec<u8>, Error> {
        self.refuse_risk()?;
        let part = self.products.part(self.parts[at].clone());
        for product in part.products() {
            let mut places = product.problem.destinations().iter();
            if places.any(|own| matches!(own.demand, Some(Demand::Custom(_)))) {
                return Err(Error::Sharing(format!(
                    "the product {:?} has a distribution of your own, which cannot be sent to a worker",
                    product.name
                )));
            }
        }
        postcard::to_stdvec(&(VERSION, part)).map_err(numerical)
    }

    fn refuse_risk(&self) -> Result<(), Error> {
        let cause = "products with a weight on the CVaR (risk_aversion) cannot be spread over workers; solve them in one process";
        averse(self.products.risk_aversion()).map_or(Ok(()), |_| Err(Error::Risk(cause.into())))
    }

    /// As [`solve_products`](crate::solve_products). `exchange` gets `(part, message)` for each worker in a round,
    /// and returns their answers in that order. If it returns `None`, the solve ends with [`Error::Interrupted`].
    ///
    /// That, and a worker's error, unwind the stack as far as here, so the build must not abort on a panic.
    pub fn solve(
        &self,
        settings: &Settings,
        exchange: impl FnMut(Vec<(usize, Vec<u8>)>) -> Option<Vec<Vec<u8>>> + Send + 'static,
    ) -> Result<ProductsOutcome, Error> {
        self.refuse_risk()?;
        let link = Link::new(self.parts(), Box::new(exchange));
        caught(|| solve_products_with(self.products, &[], settings, Party(Some(&link))))
    }
}

/// One part of a [`Spread`], at work. It keeps its place in the solve on a thread of its own.
#[derive(Debug)]
pub struct Worker {
    messages: mpsc::Sender<Vec<u8>>,
    answers: mpsc::Receiver<Vec<u8>>,
    thread: Option<JoinHandle<Vec<u8>>>,
}

impl Worker {
    /// From [`Spread::part`] and the settings of the solve. It works on so many threads; 0 is one for each core.
    ///
    /// To end its work from outside, give them an [abandon flag](Settings::abandon_flag).
    pub fn new(part: &[u8], settings: Settings, threads: usize) -> Result<Self, Error> {
        let (version, rest): (&str, _) = postcard::take_from_bytes(part).map_err(numerical)?;
        if version != VERSION {
            return Err(Error::Sharing(format!(
                "a worker has version {VERSION} of Hedgeflow, and the solve has {version}; install the same one on both"
            )));
        }
        let products: Products = postcard::from_bytes(rest).map_err(numerical)?;
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(numerical)?;
        let ((messages, inbox), (outbox, answers)) = (mpsc::channel(), mpsc::channel());
        let mut is_asked = false;
        let exchange: Exchange = Box::new(move |mut batches| {
            if std::mem::replace(&mut is_asked, true) {
                outbox.send(batches.pop()?.1).ok()?;
            }
            Some(vec![inbox.recv().ok()?])
        });
        let thread = std::thread::Builder::new().spawn(move || {
            let link = Link::new(0, exchange);
            let work = || work_on_products(&products, &settings, Party(Some(&link)));
            link.close(caught(|| pool.install(work)).err())
        });
        Ok(Self { messages, answers, thread: Some(thread.map_err(numerical)?) })
    }

    /// Works until it needs another message. Any error is in the answer, and ends the solve.
    pub fn answer(&mut self, message: Vec<u8>) -> Vec<u8> {
        _ = self.messages.send(message);
        self.answers.recv().unwrap_or_else(|_| {
            let last = self.thread.take().map(JoinHandle::join).transpose();
            last.unwrap_or_else(|panic| resume_unwind(panic)).unwrap_or_default()
        })
    }
}
