//! Networks of many shapes, for the benchmarks and the properties. Each is a mixture of a layout, a
//! tariff, sizes, a kind of demand and a kind of network.

use hedgeflow_model::{Demand, Destination, Lane, Site, Source};
use rand::RngExt;
use rand_distr::{Distribution, Gamma, StandardNormal};

use crate::families::{Rng, nearest, rng};
use crate::parts::Parts;

type Point = [f64; 2];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Layout {
    Square,
    /// Destinations in twelve clusters of uneven size.
    Cities,
    /// Sources close together and far away.
    Ports,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sizes {
    /// Means from 50 to 150.
    Even,
    /// Over several powers of ten.
    Skewed,
    /// Means near 1, in whole units.
    Slow,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Normal,
    Gamma,
    Poisson,
    NegativeBinomial,
    Fixed,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Links {
    Grid,
    /// A grid whose lanes each carry about 15% of a demand.
    Capped,
    /// A grid whose lanes each lose a few percent.
    Losses,
    /// From each destination's ten nearest sources.
    Sparse,
    /// Through this many warehouses of limited throughput, and from each destination's ten nearest.
    Tiers(usize),
    /// Stores with uneven stock ship to their ten neighbours, and the sources to all.
    Rebalance,
}

#[derive(Debug, Clone, Copy)]
pub struct Shape {
    pub sources: usize,
    pub destinations: usize,
    pub layout: Layout,
    pub sizes: Sizes,
    pub kind: Kind,
    pub links: Links,
    /// Whether costs take only a few values, so that lanes tie.
    pub has_zones: bool,
    /// The stock, as a share of mean demand.
    pub cover: f64,
}

pub fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

pub fn points(count: usize, rng: &mut Rng) -> Vec<Point> {
    (0..count).map(|_| [rng.random(), rng.random()]).collect()
}

fn running_sum(sum: &mut f64, next: f64) -> Option<f64> {
    *sum += next;
    Some(*sum)
}

fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

impl Shape {
    /// Evenly spread, with normal demand and every lane open.
    pub const fn even(sources: usize, destinations: usize) -> Self {
        let (layout, sizes, kind, links) = (Layout::Square, Sizes::Even, Kind::Normal, Links::Grid);
        Self { sources, destinations, layout, sizes, kind, links, has_zones: false, cover: 1.05 }
    }

    /// Any mixture that the network solver takes.
    pub fn random(sources: usize, destinations: usize, rng: &mut Rng) -> Self {
        let links = [
            Links::Grid,
            Links::Capped,
            Links::Losses,
            Links::Sparse,
            Links::Tiers(sources),
            Links::Rebalance,
        ][rng.random_range(0..6)];
        Self {
            sources: if matches!(links, Links::Tiers(_) | Links::Rebalance) {
                sources.div_ceil(10)
            } else {
                sources
            },
            destinations,
            layout: [Layout::Square, Layout::Cities, Layout::Ports][rng.random_range(0..3)],
            sizes: [Sizes::Even, Sizes::Skewed, Sizes::Slow]
                [rng.random_range(0..if links == Links::Losses { 2 } else { 3 })],
            kind: [Kind::Normal, Kind::Gamma, Kind::Poisson, Kind::NegativeBinomial, Kind::Fixed]
                [rng.random_range(0..5)],
            links,
            has_zones: rng.random_bool(0.25),
            cover: [0.7, 1.05, 1.05, 1.6][rng.random_range(0..4)],
        }
    }

    pub fn parts(&self, seed: u64) -> Parts {
        let rng = &mut rng(seed);
        let (from, to) = self.locations(rng);
        let (mut parts, means) = self.places(rng);
        let rate = if self.layout == Layout::Ports { 4.0 } else { 8.0 };
        let open = |parts: &mut Parts,
                    (starts, start): (&[Point], &dyn Fn(usize) -> Site),
                    (ends, end): (&[Point], &dyn Fn(usize) -> Site),
                    count,
                    rate: f64| {
            let cost = |distance: f64| {
                1.0 + if self.has_zones {
                    (0.75 * rate * distance).floor()
                } else {
                    rounded(rate * distance, 4)
                }
            };
            for (j, &point) in ends.iter().enumerate() {
                let lanes = nearest(point, starts, count)
                    .into_iter()
                    .map(|(i, distance)| Lane::between(start(i), end(j), cost(distance)));
                parts.lanes.extend(lanes.filter(|lane| lane.origin() != lane.end()));
            }
        };
        let (m, sources, stores) =
            (self.sources, (&from[..], &Site::Source as _), (&to[..], &Site::Destination as _));
        match self.links {
            Links::Grid | Links::Capped | Links::Losses => {
                open(&mut parts, sources, stores, m, rate)
            }
            Links::Sparse => open(&mut parts, sources, stores, 10, 0.8 * (m as f64).sqrt()),
            Links::Tiers(count) => {
                let (hubs, hub, each) = (
                    points(count, rng),
                    |h: usize| Site::Source(m + h),
                    means.iter().sum::<f64>() / count as f64,
                );
                for h in 0..count {
                    let warehouse = Source::new(format!("H{h}"), 0.0)
                        .unit_cost(rounded(rng.random_range(0.1..0.5), 2));
                    parts
                        .sources
                        .push(warehouse.throughput((each * rng.random_range(0.8..2.0)).round()));
                }
                open(&mut parts, sources, (&hubs, &hub), m, 3.0);
                open(&mut parts, (&hubs, &hub), stores, 10, 8.0);
            }
            Links::Rebalance => {
                for (destination, mean) in parts.destinations.iter_mut().zip(&means) {
                    destination.on_hand = (mean * rng.random_range(0.0..2.0)).round();
                }
                open(&mut parts, sources, stores, m, rate);
                open(&mut parts, stores, stores, 11, (to.len() as f64).sqrt());
            }
        }
        for lane in &mut parts.lanes {
            match self.links {
                Links::Capped => {
                    lane.capacity = (0.15 * means[lane.to] * rng.random_range(0.5..1.5)).ceil()
                }
                Links::Losses => {
                    lane.gain = rounded(1.0 - 0.02 * lane.cost * rng.random_range(0.5..1.0), 4)
                }
                _ => break,
            }
        }
        parts
    }

    fn locations(&self, rng: &mut Rng) -> (Vec<Point>, Vec<Point>) {
        let (mut sources, mut destinations) =
            (points(self.sources, rng), points(self.destinations, rng));
        if self.layout == Layout::Ports {
            sources.iter_mut().for_each(|point| *point = [0.2 * point[0] - 1.0, 0.2 * point[1]]);
        } else if self.layout == Layout::Cities {
            let (centres, size) =
                (points(12, rng), Gamma::new(0.5, 1.0).expect("both are above 0"));
            let ends: Vec<f64> =
                size.sample_iter(&mut *rng).take(centres.len()).scan(0.0, running_sum).collect();
            for point in &mut destinations {
                let draw = rng.random_range(0.0..ends[ends.len() - 1]);
                *point = centres[ends.partition_point(|&end| end < draw)]
                    .map(|middle| middle + 0.03 * normal(rng));
            }
        }
        (sources, destinations)
    }

    /// With no lanes yet, and the mean demands.
    pub fn places(&self, rng: &mut Rng) -> (Parts, Vec<f64>) {
        let mean = |_| match self.sizes {
            Sizes::Even => rng.random_range(50.0..150.0),
            Sizes::Skewed => (3.0 + 2.0 * normal(rng)).exp(),
            Sizes::Slow => normal(rng).exp(),
        };
        let means: Vec<f64> =
            (0..self.destinations).map(mean).map(|mean| rounded(mean + 0.01, 2)).collect();
        let share = |_| {
            if self.sizes == Sizes::Skewed {
                (1.5 * normal(rng)).exp()
            } else {
                rng.random_range(0.5..1.5)
            }
        };
        let shares: Vec<f64> = (0..self.sources).map(share).collect();
        let cover = if self.links == Links::Rebalance { 0.1 } else { self.cover };
        let each = cover * means.iter().sum::<f64>() / shares.iter().sum::<f64>();
        let sources = shares
            .iter()
            .enumerate()
            .map(|(i, share)| Source::new(format!("S{i}"), (share * each).ceil()));
        let destination = |(j, &mean): (usize, &f64)| {
            let place = Destination::new(format!("D{j}")).demand(match self.kind {
                Kind::Normal => Demand::Normal { mean, sd: mean * rng.random_range(0.1..0.3) },
                Kind::Gamma => Demand::Gamma { mean, sd: mean * rng.random_range(0.3..1.5) },
                Kind::Poisson => Demand::Poisson { mean },
                Kind::NegativeBinomial => {
                    Demand::NegativeBinomial { mean, sd: (2.5 * mean).sqrt() }
                }
                Kind::Fixed => {
                    return Destination::new(format!("D{j}")).demand(Demand::Fixed(mean));
                }
            });
            place
                .shortage_cost(rounded(rng.random_range(10.0..20.0), 2))
                .surplus_cost(rounded(rng.random_range(1.0..4.0), 2))
        };
        let destinations = means.iter().enumerate().map(destination).collect();
        (
            Parts {
                sources: sources.collect(),
                destinations,
                whole_units: self.sizes == Sizes::Slow,
                ..Parts::default()
            },
            means,
        )
    }
}
