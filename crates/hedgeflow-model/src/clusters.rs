//! An order of the destinations that keeps tied ones together.
//!
//! A destination's cost depends most on the demands that it is tied to, and a low-discrepancy sampler is far more even
//! among its first dimensions. So each *cluster*, a run of that order, is drawn from those, under a seed of its own.

use std::collections::VecDeque;

use rand::RngExt;

use crate::sampler::stream;
use crate::{Compensation, PACK, Pack, Sampler};

/// The destinations in a cluster. From 8 to 32 all take about a third off the variance of a gradient.
const SIZE: usize = 16;

/// Each cluster grows breadth first, and the next starts at its edge.
pub(crate) fn order(n: usize, compensation: Option<&Compensation>) -> Vec<usize> {
    let mut tied = vec![Vec::new(); n];
    for matrix in compensation.iter().flat_map(|own| own.matrices()) {
        matrix.for_each_entry(|i, j, _| {
            for (from, to) in [(i, j), (j, i)] {
                if tied[from].len() < SIZE {
                    tied[from].push(to);
                }
            }
        });
    }
    let (mut order, mut is_placed) = (Vec::with_capacity(n), vec![false; n]);
    let (mut cluster, mut edge, mut rest) = (VecDeque::new(), VecDeque::new(), 0..n);
    while let Some(j) = cluster.pop_front().or_else(|| edge.pop_front()).or_else(|| rest.next()) {
        if !std::mem::replace(&mut is_placed[j], true) {
            order.push(j);
            cluster.extend(tied[j].iter().copied());
            if order.len().is_multiple_of(SIZE) {
                edge.append(&mut cluster);
            }
        }
    }
    order
}

/// As [`Sampler::fill`], by clusters of the `order`. Any further dimensions come last.
pub(crate) fn fill(
    order: &[usize],
    sampler: &dyn Sampler,
    seed: u64,
    pack: usize,
    scores: &mut [Pack],
) {
    let (mut seeds, mut own) = (stream(seed, u64::MAX), [[0.0; PACK]; SIZE]);
    for start in (0..scores.len()).step_by(SIZE) {
        let own = &mut own[..SIZE.min(scores.len() - start)];
        sampler.fill(seeds.random(), pack, own);
        for (at, &score) in (start..).zip(&*own) {
            scores[order.get(at).copied().unwrap_or(at)] = score;
        }
    }
}
