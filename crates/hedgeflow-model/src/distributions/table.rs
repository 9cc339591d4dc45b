//! A distribution on finitely many values.

use super::TAIL;

#[derive(Debug)]
pub(crate) struct Table {
    /// Ascending and distinct.
    values: Vec<f64>,
    /// At each value: the chance of no more, the chance of more, and the loss.
    cdfs: Vec<f64>,
    survivals: Vec<f64>,
    losses: Vec<f64>,
}

impl Table {
    /// From `(value, weight)` pairs whose weights have a positive sum.
    pub fn new(outcomes: impl Iterator<Item = (f64, f64)>) -> Self {
        Self::of_list(outcomes.filter(|outcome| outcome.1 > 0.0).collect())
    }

    fn of_list(mut outcomes: Vec<(f64, f64)>) -> Self {
        outcomes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self::of_ascending(outcomes.into_iter())
    }

    /// From such pairs in order of value.
    pub fn of_ascending(outcomes: impl ExactSizeIterator<Item = (f64, f64)>) -> Self {
        let (mut values, mut weights) = (vec![0.0; outcomes.len()], vec![0.0; outcomes.len()]);
        let mut count = 0;
        for (value, weight) in outcomes.filter(|outcome| outcome.1 > 0.0) {
            if count > 0 && values[count - 1] == value {
                weights[count - 1] += weight;
            } else {
                (values[count], weights[count], count) = (value, weight, count + 1);
            }
        }
        for list in [&mut values, &mut weights] {
            list.truncate(count);
            list.shrink_to_fit();
        }
        let total: f64 = weights.iter().sum();
        let (mut survivals, mut losses) = (vec![0.0; count], vec![0.0; count]);
        let (mut below, mut above, mut loss) = (0.0, 0.0, 0.0);
        for k in (1..count).rev() {
            above += weights[k];
            survivals[k - 1] = above / total;
            loss += survivals[k - 1] * (values[k] - values[k - 1]);
            losses[k - 1] = loss;
        }
        for weight in &mut weights {
            below += *weight;
            *weight = below / total;
        }
        Self { values, cdfs: weights, survivals, losses }
    }

    #[inline]
    pub fn outcomes(&self) -> impl ExactSizeIterator<Item = (f64, f64)> {
        let chance = |k: usize| match self.survival_before(k) {
            rest if rest < TAIL => rest - self.survivals[k],
            _ => self.cdfs[k] - self.cdf_before(k),
        };
        (0..self.values.len()).map(move |k| (self.values[k], chance(k)))
    }

    fn survival_before(&self, k: usize) -> f64 {
        k.checked_sub(1).map_or(1.0, |k| self.survivals[k])
    }

    pub fn survival(&self, level: f64) -> f64 {
        self.survival_before(self.values.partition_point(|&value| value <= level))
    }

    /// By a plain sum, for the far tail.
    pub fn excess(&self, level: f64) -> f64 {
        let below = self.outcomes().take_while(|outcome| outcome.0 < level);
        below.fold(0.0, |sum, (value, chance)| sum + chance * (level - value))
    }

    fn cdf_before(&self, k: usize) -> f64 {
        k.checked_sub(1).map_or(0.0, |k| self.cdfs[k])
    }

    pub fn cdf(&self, level: f64) -> f64 {
        self.cdf_before(self.values.partition_point(|&value| value <= level))
    }

    pub fn quantile(&self, p: f64) -> f64 {
        self.values[self.cdfs.partition_point(|&cdf| cdf < p).min(self.values.len() - 1)]
    }

    pub fn loss(&self, level: f64) -> f64 {
        let next = self.values.partition_point(|&value| value <= level);
        self.values
            .get(next)
            .map_or(0.0, |value| self.losses[next] + self.survival_before(next) * (value - level))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_running_sums_match_plain_ones() {
        let outcomes = [(9.0, 2.0), (2.0, 1.0), (5.0, 0.0), (9.0, 1.0), (4.5, 4.0)];
        let table = Table::new(outcomes.into_iter());
        let mean = |term: &dyn Fn(f64) -> f64| {
            outcomes.iter().map(|&(value, weight)| weight * term(value) / 8.0).sum::<f64>()
        };
        for level in (0..22).map(|halves| f64::from(halves) / 2.0) {
            assert_eq!(table.cdf(level), mean(&|value| f64::from(value <= level)));
            assert_eq!(table.loss(level), mean(&|value| (value - level).max(0.0)));
        }
        assert_eq!(
            [0.0, 0.125, 0.126, 0.625, 1.0].map(|p| table.quantile(p)),
            [2.0, 2.0, 4.5, 4.5, 9.0]
        );
    }
}
