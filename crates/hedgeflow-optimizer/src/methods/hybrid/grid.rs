//! A number for each destination in each scenario, in blocks that fit vector instructions.
//!
//! Only code that is inlined gains from the wider vectors, hence `#[inline(always)]` on the closures.
//! Sums run in a fixed order, so the result is the same on any processor and any number of threads.

use rayon::prelude::*;

/// A task covers at least this many blocks, or it is not worth a thread.
const TASK_BLOCKS: usize = 2048;

/// A few scenarios, side by side.
pub(super) type Block = [f64; Grid::SLOTS];

#[inline(always)]
pub(super) fn slots(value: impl Fn(usize) -> f64) -> Block {
    let mut block = [0.0; Grid::SLOTS];
    for (k, slot) in block.iter_mut().enumerate() {
        *slot = value(k);
    }
    block
}

/// `Σ weight · term(block, slot)`
#[inline(always)]
pub(super) fn total(weights: &[Block], term: impl Fn(usize, usize) -> f64) -> f64 {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            let mut sums = [0.0; Grid::SLOTS];
            for (at, weights) in weights.iter().enumerate() {
                sums = slots(
                    #[inline(always)]
                    |k| sums[k] + weights[k] * term(at, k),
                );
            }
            std::hint::black_box(sums).iter().sum()
        },
    )
}

/// A row of blocks for each destination.
#[derive(Clone)]
pub(super) struct Grid {
    width: usize,
    blocks: Vec<Block>,
}

impl Grid {
    pub const SLOTS: usize = 8;

    pub fn zeros(rows: usize, width: usize) -> Self {
        Self { width, blocks: vec![[0.0; Self::SLOTS]; rows * width] }
    }

    #[inline(always)]
    pub fn row(&self, j: usize) -> &[Block] {
        &self.blocks[j * self.width..][..self.width]
    }

    /// Replaces each block with `value(row, place in the row, block)`, on all cores.
    pub fn set(&mut self, value: impl Fn(usize, usize, Block) -> Block + Sync) {
        let rows =
            self.blocks.par_chunks_mut(self.width).with_min_len(TASK_BLOCKS.div_ceil(self.width));
        rows.enumerate().for_each(|(j, row)| {
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || {
                    for (at, block) in row.iter_mut().enumerate() {
                        *block = value(j, at, *block);
                    }
                },
            )
        });
    }

    /// `start + Σ factor · row`, over `(row, factor)` terms, at one place in the rows.
    #[inline(always)]
    pub fn combine(&self, terms: &[(usize, f64)], at: usize, start: Block) -> Block {
        let mut sum = start;
        for &(j, factor) in terms {
            let block = &self.blocks[j * self.width + at];
            sum = slots(
                #[inline(always)]
                |k| sum[k] + factor * block[k],
            );
        }
        sum
    }

    pub fn sum(&self) -> f64 {
        total(
            &self.blocks,
            #[inline(always)]
            |_, _| 1.0,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_match_plain_loops() {
        let value = |j: usize, s: usize| ((7 * j + s) as f64).sin();
        let mut grid = Grid::zeros(3, 5);
        grid.set(|j, at, _| slots(|k| value(j, at * Grid::SLOTS + k)));
        let weighted =
            total(grid.row(0), |at, k| grid.combine(&[(1, 2.0), (2, -3.0)], at, [1.0; 8])[k]);
        let plain: f64 =
            (0..40).map(|s| value(0, s) * (1.0 + 2.0 * value(1, s) - 3.0 * value(2, s))).sum();
        assert!((weighted - plain).abs() < 1e-12);
        assert!((grid.sum() - (0..120).map(|k| value(k / 40, k % 40)).sum::<f64>()).abs() < 1e-12);
    }
}
