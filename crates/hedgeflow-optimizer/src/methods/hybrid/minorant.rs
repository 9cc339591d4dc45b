//! A separable convex cost that lies under the recourse at all levels, from any multipliers.
//!
//! By weak duality, `p · y ≥ π · e` for every `π` with `0 ≤ π ≤ p + Tᵀπ`. Take one such `π` in each scenario.
//! Lowering `π_j` keeps it feasible if row `j` of `T` has no entry above 0, and so does raising it as far as its
//! price if the row has none below 0. That gives each `π_j` a range, within which it may follow its own `e_j`:
//!
//! ```text
//! p · y ≥ Σⱼ ( highest_j · e_j⁺ − lowest_j · e_j⁻ )
//! ```
//!
//! At the optimal multipliers this touches the LP's cost at the optimal plan.

use hedgeflow_model::{PACK, Pack};

use super::sweep::{Block, Model, combine, positive, slots, smaller, sum_over};
use crate::lowering::{MAX_SWEEPS, Ties};

/// Where the tangents touch, in widths from the level.
const POINTS: [f64; 7] = [-1e3, -0.7, -0.1, 0.0, 0.1, 0.7, 1e3];
/// A multiplier may pass its price by this share of itself, or of the least price that is not 0.
const ROUNDING: f64 = 1e-13;

/// `(level, cost, slope)` at each of the [`POINTS`].
pub(super) type Tangents = [(f64, f64, f64); POINTS.len()];

/// Lowers the multipliers until they are feasible. They first give up the share `spare`, which ends that sooner.
#[inline(always)]
fn make_feasible(
    ties: &Ties,
    wanted: &[Pack],
    spare: f64,
    multipliers: &mut [Pack],
    prices: &mut [Pack],
) {
    let least =
        ties.prices.iter().fold(f64::MAX, |least, &p| if p > 0.0 { least.min(p) } else { least });
    for (pi, wanted) in multipliers.iter_mut().zip(wanted) {
        *pi = slots!(k => (1.0 - spare) * positive(wanted[k]));
    }
    for _ in 0..MAX_SWEEPS {
        let mut excess = [0.0; PACK];
        for (j, column) in ties.columns.iter().enumerate() {
            let (c, pi) = (combine([ties.prices[j]; PACK], column, multipliers), multipliers[j]);
            excess = slots!(k => excess[k] + positive(pi[k] - c[k] - ROUNDING * (pi[k] + least)));
            (multipliers[j], prices[j]) = (slots!(k => smaller(pi[k], positive(c[k]))), c);
            // No multiplier of its own can mend a price below 0, so those whom it helps give way.
            if column.iter().any(|entry| entry.1 < 0.0)
                && std::hint::black_box(&c).iter().fold(false, |any, &c| any | (c < 0.0))
            {
                let mut taken = [0.0; PACK];
                for &(i, tie) in column {
                    taken = slots!(k => taken[k] + positive(-tie) * multipliers[i][k]);
                }
                let kept =
                    slots!(k => if c[k] < 0.0 { positive(1.0 + c[k] / taken[k]) } else { 1.0 });
                for &(i, _) in column.iter().filter(|entry| entry.1 < 0.0) {
                    multipliers[i] = slots!(k => multipliers[i][k] * kept[k]);
                }
            }
        }
        if std::hint::black_box(excess) == [0.0; PACK] {
            return;
        }
    }
    multipliers.fill([0.0; PACK]);
    prices.iter_mut().zip(&ties.prices).for_each(|(price, &own)| *price = [own; PACK]);
}

/// The tangents to each destination's term. For [`Model::Lcp`] the
/// terms are only `π · e`, which stands for the cost near these levels and bounds nothing.
pub(super) fn tangents(
    blocks: &mut [Block],
    model: Model,
    ties: &[Ties],
    (levels, widths): (&[f64], &[f64]),
    spare: f64,
) -> Vec<Tangents> {
    let is_free = |row: &Vec<(usize, f64)>| {
        [-1.0, 1.0].map(|way| model == Model::Lp && row.iter().all(|entry| way * entry.1 >= 0.0))
    };
    let freedom: Vec<Vec<_>> =
        ties.iter().map(|side| side.rows.iter().map(is_free).collect()).collect();
    let (sums, _) = sum_over::<{ 2 * POINTS.len() }>(
        blocks,
        #[inline(always)]
        |block, sums, [multipliers, prices]| {
            for (side, ties) in ties.iter().enumerate() {
                match model {
                    Model::Lp => {
                        make_feasible(ties, &block.multipliers[side], spare, multipliers, prices)
                    }
                    Model::Lcp => multipliers.copy_from_slice(&block.multipliers[side]),
                }
                for (j, sums) in sums.iter_mut().enumerate() {
                    let ([may_fall, may_rise], w, demand) =
                        (freedom[side][j], &block.weights, &block.demand[j]);
                    let lowest = if may_fall { [0.0; PACK] } else { multipliers[j] };
                    let highest = if may_rise { prices[j] } else { multipliers[j] };
                    // The slope in the level, below the demand and above it.
                    let [below, above] =
                        if ties.sign > 0.0 { [highest, lowest] } else { [lowest, highest] };
                    let below = slots!(k => -ties.sign * w[k] * below[k]);
                    let above = slots!(k => -ties.sign * w[k] * above[k]);
                    for at in 0..POINTS.len() {
                        let level = levels[j] + POINTS[at] * widths[j];
                        let slope =
                            slots!(k => if level < demand[k] { below[k] } else { above[k] });
                        sums[2 * at].add(slots!(k => slope[k] * (level - demand[k])));
                        sums[2 * at + 1].add(slope);
                    }
                }
            }
            Default::default()
        },
    );
    let own = |(j, sums): (usize, &[f64; 2 * POINTS.len()])| {
        std::array::from_fn(|at| {
            (levels[j] + POINTS[at] * widths[j], sums[2 * at], sums[2 * at + 1])
        })
    };
    sums.iter().enumerate().map(own).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use hedgeflow_lp::{Embedded, Limits, LinearProgram, LpSolver, Relation, Variable};
    use hedgeflow_model::Matrix;
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    /// The least cost of actions with `B y ≥ excess`.
    fn lp_cost(matrix: &Matrix, prices: [f64; 3], excess: [f64; 3]) -> f64 {
        let mut program = LinearProgram::new();
        prices.iter().for_each(|&price| _ = program.add_variable(Variable::new(price)));
        for (i, excess) in excess.into_iter().enumerate() {
            program.add_constraint(
                (0..3).map(|j| (j, matrix.get(i, j))),
                Relation::AtLeast,
                excess,
            );
        }
        Embedded::default().solve(&program, &Limits::default()).unwrap().objective().unwrap()
    }

    #[test]
    fn no_multipliers_prove_more_than_the_lp_at_any_levels() {
        let (rng, mut closest) = (&mut Xoshiro256PlusPlus::seed_from_u64(1), 0.0f64);
        for signs in [-0.45..0.0, 0.0..0.9, -0.45..0.45].into_iter().cycle().take(150) {
            let entry = |i, j| if i == j { 1.0 } else { rng.random_range(signs.clone()) };
            let matrix = Matrix::from_fn(3, entry).unwrap();
            let prices = [(); 3].map(|()| rng.random_range(-1.0..9.0_f64).max(0.0));
            let mut packs =
                |most: f64| (0..3).map(|_| [rng.random_range(-1.0..most); PACK]).collect();
            let mut blocks = [Block {
                weights: [1.0 / PACK as f64; PACK],
                demand: packs(5.0),
                actions: Default::default(),
                means: Vec::new(),
                multipliers: [packs(20.0), Vec::new()],
            }];
            let ties = [Ties::new(1.0, &matrix, prices.into_iter())];
            let found = tangents(&mut blocks, Model::Lp, &ties, (&[1.0; 3], &[2.0; 3]), 0.0);
            for _ in 0..10 {
                let points = [0, 1, 2].map(|j| found[j][rng.random_range(1..POINTS.len() - 1)]);
                let cost = lp_cost(
                    &matrix,
                    prices,
                    [0, 1, 2].map(|j| blocks[0].demand[j][0] - points[j].0),
                );
                let bound: f64 = points.iter().map(|point| point.1).sum();
                assert!(bound <= cost + 1e-9, "{bound} above {cost}");
                closest = closest.max(bound / cost.max(1.0));
            }
        }
        assert!(closest > 0.999, "{closest}");
    }
}
