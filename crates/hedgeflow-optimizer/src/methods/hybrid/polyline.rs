//! A convex curve given by its slope at a few points.

use std::sync::Arc;

use hedgeflow_model::{Demand, Distribution, Marginal};

use crate::error::{Error, numerical};
use crate::lowering::Curve;

/// The slope runs straight from point to point, and is constant beyond the ends. Scaled to rise
/// from 0 to 1 it is a cdf, which lets it stand as a [`Curve`].
pub(super) struct Polyline {
    marginal: Marginal,
    least: f64,
    rise: f64,
}

impl Polyline {
    /// From `(level, slope)` in order of level. A level that repeats makes a kink.
    pub fn new(mut points: Vec<(f64, f64)>) -> Result<Self, Error> {
        let (least, mut rise) = (points[0].1, 0.0);
        for point in &mut points {
            rise = (point.1 - least).max(rise);
            point.1 = rise;
        }
        let demand = if rise > 0.0 {
            points.iter_mut().for_each(|point| point.1 /= rise);
            Demand::Custom(Arc::new(Cdf(points)))
        } else {
            Demand::Fixed(0.0)
        };
        Ok(Self { marginal: Marginal::new(&demand).map_err(numerical)?, least, rise })
    }

    /// The upper edge of the tangents `(level, cost, slope)` of a convex function, in order of level.
    pub fn of_tangents(tangents: &[(f64, f64, f64)]) -> Result<Self, Error> {
        let corners = tangents.windows(2).flat_map(|pair| {
            let ((from, low, before), (to, high, after)) = (pair[0], pair[1]);
            let crossing = to - (high - low - before * (to - from)) / (after - before);
            // Equal slopes give NaN, which `max` passes over.
            [before, after].map(|slope| (crossing.max(from).min(to), slope))
        });
        Self::new(corners.collect())
    }

    /// The curve, with the stock on hand and the range of `like`.
    pub fn curve<'a>(&'a self, like: &Curve) -> Curve<'a> {
        let &Curve { on_hand, range, pack, .. } = like;
        Curve {
            marginal: &self.marginal,
            short: 0.0,
            over: self.rise,
            tilt: self.least,
            on_hand,
            range,
            pack,
        }
    }
}

/// `(level, probability)`, from a probability of 0 to one of 1.
#[derive(Debug)]
struct Cdf(Vec<(f64, f64)>);

impl Cdf {
    /// The start, end and probability of each uniform piece.
    fn pieces(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        self.0.windows(2).map(|pair| (pair[0].0, pair[1].0, pair[1].1 - pair[0].1))
    }
}

impl Distribution for Cdf {
    fn mean(&self) -> f64 {
        self.pieces().map(|(start, end, p)| p * 0.5 * (start + end)).sum()
    }

    fn sd(&self) -> f64 {
        let mean = self.mean();
        let square = |start: f64, end: f64| {
            (0.5 * (start + end) - mean).powi(2) + (end - start).powi(2) / 12.0
        };
        self.pieces().map(|(start, end, p)| p * square(start, end)).sum::<f64>().sqrt()
    }

    fn cdf(&self, level: f64) -> f64 {
        match self.0.partition_point(|point| point.0 <= level) {
            0 => 0.0,
            next if next == self.0.len() => 1.0,
            next => {
                let (a, b) = (self.0[next - 1], self.0[next]);
                a.1 + (b.1 - a.1) * (level - a.0) / (b.0 - a.0)
            }
        }
    }

    fn quantile(&self, probability: f64) -> f64 {
        match self.0.partition_point(|point| point.1 < probability) {
            0 => self.0[0].0,
            next => {
                let (a, b) = (self.0[next - 1], self.0[next]);
                (a.0 + (b.0 - a.0) * (probability - a.1) / (b.1 - a.1)).min(b.0)
            }
        }
    }

    fn loss(&self, level: f64) -> f64 {
        let loss = |start: f64, end: f64| match level {
            _ if level <= start => 0.5 * (start + end) - level,
            _ if level < end => 0.5 * (end - level).powi(2) / (end - start),
            _ => 0.0,
        };
        self.pieces().map(|(start, end, p)| p * loss(start, end)).sum()
    }
}

#[cfg(test)]
mod tests {
    use hedgeflow_network::ConvexCost;

    use super::*;

    #[test]
    fn the_curve_is_the_integral_of_its_slope() {
        let line = Polyline::new(vec![(1.0, -3.0), (3.0, -1.0), (3.0, 2.0), (4.0, 2.0)]).unwrap();
        let like = Curve {
            marginal: &line.marginal,
            on_hand: 0.0,
            short: 0.0,
            over: 0.0,
            tilt: 0.0,
            range: (0.0, 9.0),
            pack: None,
        };
        let curve = line.curve(&like);
        for (level, cost, slope) in
            [(1.0, -3.0, -3.0), (2.0, -5.5, -2.0), (3.0, -7.0, 2.0), (6.0, -1.0, 2.0)]
        {
            assert!((curve.cost(level) - curve.cost(0.0) - cost).abs() < 1e-12, "at {level}");
            assert!((curve.slope(level) - slope).abs() < 1e-11, "at {level}");
        }
        assert!((curve.demand_at(2.5) - 1.5).abs() < 1e-12);
        assert_eq!(curve.demand_at(0.0), 3.0);
    }
}
