//! Curves with closed forms, and random networks of them, for the tests.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::problem::{ConvexCost, Lane, Lanes, Market, Network, Source};

/// A seeded stream of numbers from 0 to 1.
pub fn numbers(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    move || rng.random()
}

#[derive(Debug, Clone, Copy)]
pub enum Curve {
    /// `bend · (q − at)²`
    Smooth { at: f64, bend: f64 },
    /// `short · (at − q)⁺ + over · (q − at)⁺`
    Kinked { at: f64, short: f64, over: f64 },
}

impl Curve {
    pub fn random(draw: &mut impl FnMut() -> f64) -> Self {
        let at = 20.0 + 60.0 * draw();
        match draw() < 0.5 {
            true => Self::Smooth { at, bend: 0.1 + draw() },
            false => Self::Kinked { at, short: 5.0 + 10.0 * draw(), over: 3.0 * draw() },
        }
    }
}

impl ConvexCost for Curve {
    fn cost(&self, q: f64) -> f64 {
        match *self {
            Self::Smooth { at, bend } => bend * (q - at).powi(2),
            Self::Kinked { at, .. } => self.slope(q) * (q - at),
        }
    }

    fn slope(&self, q: f64) -> f64 {
        match *self {
            Self::Smooth { at, bend } => 2.0 * bend * (q - at),
            Self::Kinked { at, short, .. } if q < at => -short,
            Self::Kinked { over, .. } => over,
        }
    }

    fn demand_at(&self, price: f64) -> f64 {
        match *self {
            Self::Smooth { at, bend } => at - price / (2.0 * bend),
            Self::Kinked { short, .. } if price >= short => 0.0,
            Self::Kinked { over, .. } if price < -over => f64::INFINITY,
            Self::Kinked { at, .. } => at,
        }
    }
}

/// A curve with another `demand_at`.
pub struct Misled<F>(pub Curve, pub F);

impl<F: Fn(f64) -> f64 + Sync> ConvexCost for Misled<F> {
    fn cost(&self, q: f64) -> f64 {
        self.0.cost(q)
    }

    fn slope(&self, q: f64) -> f64 {
        self.0.slope(q)
    }

    fn demand_at(&self, price: f64) -> f64 {
        self.1(price)
    }
}

/// The slope and the demand agree with each other, and belong to another curve than the cost.
pub struct Mixed<F>(pub F, pub Curve);

impl<F: Fn(f64) -> f64 + Sync> ConvexCost for Mixed<F> {
    fn cost(&self, delivered: f64) -> f64 {
        self.0(delivered)
    }

    fn slope(&self, delivered: f64) -> f64 {
        self.1.slope(delivered)
    }

    fn demand_at(&self, price: f64) -> f64 {
        self.1.demand_at(price)
    }
}

pub struct Instance {
    pub sources: Vec<Source>,
    pub lanes: Lanes<'static>,
    pub curves: Vec<Curve>,
}

impl Instance {
    /// Stock is a little scarce. Odd seeds close some lanes, and every third limits the others.
    pub fn random(m: usize, n: usize, seed: u64) -> Self {
        let (mut draw, mut lanes) = (numbers(seed), Vec::new());
        for (i, j) in (0..m).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let lane = Lane::new(i, j, 1.0 + 4.0 * draw());
            let lane = if seed % 3 == 2 { lane.capacity(10.0 + 30.0 * draw()) } else { lane };
            lanes.extend((seed.is_multiple_of(2) || i == 0 || draw() < 0.7).then_some(lane));
        }
        Self {
            sources: (0..m)
                .map(|_| Source::new((20.0 + 40.0 * draw()) * n as f64 / m as f64))
                .collect(),
            lanes: Lanes::new(m, n, lanes).unwrap(),
            curves: (0..n).map(|_| Curve::random(&mut draw)).collect(),
        }
    }

    pub fn market(&self) -> Market<'_> {
        Market::new(&Network::new(&self.sources, &self.lanes, &self.curves).unwrap()).unwrap()
    }
}
