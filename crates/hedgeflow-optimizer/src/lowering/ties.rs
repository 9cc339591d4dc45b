//! One side of the second stage, with each action counted in what it does for its own destination.
//!
//! With `e` the shortage (or surplus) before any action and `T_ij = −B_ij / B_jj` for `i ≠ j`, the LCP is
//!
//! ```text
//! y = max(0, e + T y),   at a cost of p · y
//! ```
//!
//! Split `T` into `T⁺ − T⁻`. With either scope, `e⁺ − T⁻ y ≤ y ≤ e⁺ + T⁺ y`. So `p · y ≥ c · e⁺` for any rates with
//!
//! ```text
//! c_j + Σᵢ (T⁻_ij c_i⁺ + T⁺_ij c_i⁻) ≤ p_j
//! ```

use hedgeflow_model::{Matrix, Problem};

/// Sweeps shrink an error by the strength of the ties, so this many serve up to about 0.98.
pub(crate) const MAX_SWEEPS: usize = 2_000;
/// Rates have settled when none moves by more than this share of its terms.
const SETTLED: f64 = 1e-13;
/// The first sweeps aim at the best rates. Later ones only lower them until they are valid.
const AIMING_SWEEPS: usize = 40;

pub(crate) struct Ties {
    /// `e = sign · (demand − level)`
    pub sign: f64,
    /// The entries of each row of `T`, and of each column.
    pub rows: Vec<Vec<(usize, f64)>>,
    pub columns: Vec<Vec<(usize, f64)>>,
    pub prices: Vec<f64>,
    /// `B_jj`
    pub diagonal: Vec<f64>,
}

impl Ties {
    /// For shortages and for surpluses, if the problem has a matrix.
    pub fn both(problem: &Problem) -> Option<[Self; 2]> {
        let ([short, over], all) = (problem.compensation()?.matrices(), problem.destinations());
        Some([
            Self::new(1.0, short, all.iter().map(|own| own.shortage_cost.unwrap_or(0.0))),
            Self::new(-1.0, over, all.iter().map(|own| own.surplus_cost)),
        ])
    }

    pub fn new(sign: f64, matrix: &Matrix, prices: impl Iterator<Item = f64>) -> Self {
        let diagonal: Vec<f64> = (0..matrix.size()).map(|j| matrix.get(j, j)).collect();
        let [mut rows, mut columns] = [(); 2].map(|()| vec![Vec::new(); diagonal.len()]);
        matrix.for_each_entry(|i, j, value| {
            if i != j {
                rows[i].push((j, -value / diagonal[j]));
                columns[j].push((i, -value / diagonal[j]));
            }
        });
        let prices = prices.zip(&diagonal).map(|(price, own)| price / own).collect();
        Self { sign, rows, columns, prices, diagonal }
    }

    /// With the destinations numbered by their places in `order`.
    pub fn in_order(&self, order: &[usize]) -> Self {
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &j)| places[j] = place);
        let line = |line: &[(usize, f64)]| line.iter().map(|&(j, tie)| (places[j], tie)).collect();
        let [rows, columns] =
            [&self.rows, &self.columns].map(|all| order.iter().map(|&j| line(&all[j])).collect());
        let [prices, diagonal] =
            [&self.prices, &self.diagonal].map(|all| order.iter().map(|&j| all[j]).collect());
        Self { sign: self.sign, rows, columns, prices, diagonal }
    }

    /// Rates `c` with `p · y ≥ c · e⁺` in every scenario. Only salvage beside strong ties can leave none.
    pub fn least_rates(&self) -> Option<Vec<f64>> {
        let is_free = || self.prices.iter().all(|&price| price >= 0.0);
        self.rates_under(&self.prices).or_else(|| is_free().then(|| vec![0.0; self.prices.len()]))
    }

    /// Rates `c` with `p · y ≤ c · e⁺` in every scenario, unless the ties are too strong to tell.
    pub fn greatest_rates(&self) -> Option<Vec<f64>> {
        let negated = |values: &[f64]| values.iter().map(|value| -value).collect::<Vec<_>>();
        Some(negated(&self.rates_under(&negated(&self.prices))?))
    }

    fn rates_under(&self, prices: &[f64]) -> Option<Vec<f64>> {
        let mut rates = prices.to_vec();
        for sweep in 0..MAX_SWEEPS {
            let mut has_settled = true;
            for (j, column) in self.columns.iter().enumerate() {
                let taken: f64 = column.iter().map(|&(i, tie)| (-tie * rates[i]).max(0.0)).sum();
                let most = prices[j] - taken;
                let next = if sweep < AIMING_SWEEPS { most } else { most.min(rates[j]) };
                has_settled &= (next - rates[j]).abs() <= SETTLED * (prices[j].abs() + taken);
                rates[j] = next;
            }
            if has_settled {
                return Some(rates).filter(|rates| rates.iter().all(|rate| rate.is_finite()));
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use hedgeflow_lcp::{Lcp, LcpSolver, Lemke};
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn every_cost_lies_between_the_rates() {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..500 {
            let mut entry = |i, j| rng.random_range(if i == j { 1.0..2.0 } else { -0.3..0.3 });
            let matrix = Matrix::from_fn(4, &mut entry).unwrap();
            let [prices, excess] =
                [-2.0, -9.0].map(|low| [(); 4].map(|()| rng.random_range(low..9.0)));
            let ties = Ties::new(1.0, &matrix, prices.into_iter());
            let solution = Lemke::default().solve(&Lcp::new(&matrix, &excess.map(|e| -e)).unwrap());
            let cost: f64 = solution.z().unwrap().iter().zip(prices).map(|(y, p)| y * p).sum();
            let [least, most] = [ties.least_rates(), ties.greatest_rates()].map(|rates| {
                rates.unwrap().iter().zip(excess).map(|(rate, e)| rate * e.max(0.0)).sum::<f64>()
            });
            assert!(least - 1e-9 <= cost && cost <= most + 1e-9, "{least} {cost} {most}");
        }
    }

    /// While both are short, a unit at each takes `1 / (1 + tie)` of action.
    #[test]
    fn the_rates_are_met_when_everyone_acts() {
        for (tie, least, most) in [(0.25, 8.0, 10.0), (-0.5, 10.0, 20.0)] {
            let matrix = Matrix::from_rows(&[[1.0, tie], [tie, 1.0]]).unwrap();
            let ties = Ties::new(1.0, &matrix, [10.0; 2].into_iter());
            assert!((ties.least_rates().unwrap()[0] - least).abs() < 1e-10);
            assert!((ties.greatest_rates().unwrap()[1] - most).abs() < 1e-10);
        }
    }
}
