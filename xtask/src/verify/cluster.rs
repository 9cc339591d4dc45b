//! Properties of a solve that is spread over workers. Here they are threads, but all that passes is bytes.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use hedgeflow_model::Products;
use hedgeflow_optimizer::cluster::{Spread, Worker};
use hedgeflow_optimizer::{ProductsOutcome, Settings, solve_products};
use rand::RngExt;

use super::Property;
use super::products::{agrees_by, check_plans};
use super::random::Demands;
use super::random_products::{any_parts, in_packs, random_shape, sometimes_many};
use crate::families::Rng;
use crate::products::with_proof;
use crate::shapes::{Kind, Sizes};

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "workers: the optimum, or the least overflow, is a plain LP's",
        slowness: 4,
        max_size: 6,
        holds: agrees_with_lp,
    },
    Property {
        name: "workers: packs agree with a plain integer program",
        slowness: 10,
        max_size: 3,
        holds: agrees_in_packs,
    },
    Property {
        name: "workers: the benchmark shapes are proved, and agree with one process",
        slowness: 80,
        max_size: 12,
        holds: shapes_agree,
    },
    Property {
        name: "workers: one that is lost changes nothing, and a stop keeps the limits",
        slowness: 10,
        max_size: 8,
        holds: survives_a_loss,
    },
];

/// The default tolerance there.
const IN_PACKS: f64 = 1e-3;

fn shares(rng: &mut Rng) -> Vec<usize> {
    (0..rng.random_range(1..=4)).map(|_| rng.random_range(1..=3)).collect()
}

/// In the round `lost`, each worker that has a message is made again from its part and its earlier ones.
fn spread(
    products: &Products,
    settings: &Settings,
    shares: &[usize],
    lost: Option<usize>,
) -> Result<ProductsOutcome> {
    let (spread, own) = (Spread::new(products, shares), settings.clone());
    let parts = (0..spread.parts()).map(|at| spread.part(at)).collect::<Result<Vec<_>, _>>()?;
    let (mut logs, mut round) = (vec![Vec::<Vec<u8>>::new(); parts.len()], 0);
    let start = move |at: usize| Worker::new(&parts[at], own.clone(), 1);
    let mut workers = (0..spread.parts()).map(&start).collect::<Result<Vec<_>, _>>()?;
    let exchange = move |messages: Vec<(usize, Vec<u8>)>| {
        round += 1;
        let answer = |(at, message): (usize, Vec<u8>)| {
            if lost == Some(round) {
                workers[at] = start(at).ok()?;
                logs[at].iter().for_each(|earlier| _ = workers[at].answer(earlier.clone()));
            }
            logs[at].push(message.clone());
            Some(workers[at].answer(message))
        };
        messages.into_iter().map(answer).collect()
    };
    Ok(spread.solve(settings, exchange)?)
}

fn agrees(products: &Products, rng: &mut Rng) -> Result<()> {
    agrees_by(products, 1e-6, &mut |settings| spread(products, settings, &shares(rng), None))
}

fn agrees_with_lp(size: usize, rng: &mut Rng) -> Result<()> {
    agrees(&sometimes_many(rng, |rng| any_parts(size, 20.0, Demands::Finite, rng))?, rng)
}

fn agrees_in_packs(size: usize, rng: &mut Rng) -> Result<()> {
    agrees(&in_packs(size, rng)?, rng)
}

fn shapes_agree(size: usize, rng: &mut Rng) -> Result<()> {
    let (products, gap) = match rng.random_bool(0.3) {
        true => (random_shape(20 * size, 3 * size, Sizes::Slow, &[Kind::Poisson], rng)?, IN_PACKS),
        false => {
            let kinds = [Kind::Normal, Kind::Gamma, Kind::Poisson];
            (random_shape(2 * size, 5 * size, Sizes::Skewed, &kinds, rng)?, 1e-6)
        }
    };
    let alone = solve_products(&products, &Settings::default())?.into_solution()?;
    let found = spread(&products, &Settings::default(), &shares(rng), None)?;
    // In packs under limits on lanes, the search may stall wherever it runs. Its bound must still hold.
    let may_stall = gap == IN_PACKS && products.limits()[0].from.is_some();
    let found = match may_stall {
        true => found.into_solution()?,
        false => with_proof(found, gap)?.context("there is no plan")?,
    };
    check_plans(&products, &found)?;
    for (one, other) in [(&found, &alone), (&alone, &found)] {
        let (gap, cost) = (one.gap().context("there is no gap")?.relative, other.expected_cost());
        let bound = one.expected_cost() * (1.0 - gap);
        ensure!(bound <= cost * (1.0 + 1e-12), "the bound {bound} is above a plan of {cost}");
    }
    Ok(())
}

fn survives_a_loss(size: usize, rng: &mut Rng) -> Result<()> {
    let products = sometimes_many(rng, |rng| any_parts(size, 20.0, Demands::Any, rng))?;
    let settings = match rng.random_range(0..4) {
        0 => Settings::default().cancel_flag(Arc::new(true.into())),
        1 => Settings::default().max_iterations(rng.random_range(1..9)),
        _ => Settings::default(),
    };
    let (shares, lost) = (shares(rng), Some(rng.random_range(1..60)));
    let whole = spread(&products, &settings, &shares, None)?.into_solution();
    let mended = spread(&products, &settings, &shares, lost)?.into_solution();
    whole.iter().try_for_each(|found| check_plans(&products, found))?;
    let [whole, mended] =
        [whole, mended].map(|own| own.map(|found| (found.evaluation().plans(), found.gap())));
    ensure!(whole == mended, "{whole:?} became {mended:?}");
    Ok(())
}
