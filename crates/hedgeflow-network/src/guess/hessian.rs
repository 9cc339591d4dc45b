//! The Hessian of the smoothed dual, and Newton's equation on it.
//!
//! ```text
//! H = diagonal + Σ over ties of (weight · I − coupling · 1 1ᵀ),   each on its own few sources
//! ```
//!
//! It is never assembled. As the smoothing falls its ties thin out into a forest, whose `L D Lᵀ`
//! has no fill, so a spanning forest of them makes a good preconditioner for conjugate gradients.

use crate::sets::Sets;

/// The squared residual need only fall to this share of the first, since the next step mends the rest.
const ENOUGH: f64 = 2e-3;
/// A system that takes more iterations is near singular, and any of the iterates is a way uphill.
const MAX_ITERATIONS: usize = 400;
/// With more ties than this for each source, a forest holds too few of them to repay its making.
/// A tie of three or more sources counts as three.
const SPARSE: usize = 4;

/// The terms off the diagonal, from one task.
#[derive(Default)]
pub(super) struct Ties {
    /// Two shippers, and minus their entry.
    pub pairs: Vec<(u32, u32, f64)>,
    /// Where each larger tie's members end, and its coupling.
    groups: Vec<(usize, f64)>,
    /// Each shipper with its factor.
    members: Vec<(u32, f64)>,
}

/// A sink's free arcs, while they are being found.
pub(super) struct Tie<'a> {
    ties: &'a mut Ties,
    start: usize,
    end: usize,
}

impl Ties {
    pub fn clear(&mut self) {
        self.pairs.clear();
        self.groups.clear();
    }

    /// With room for this many members.
    #[inline(always)]
    pub fn open(&mut self, most: usize) -> Tie<'_> {
        let start = self.groups.last().map_or(0, |group| group.0);
        if self.members.len() < start + most {
            self.members.resize(start + most, (0, 0.0));
        }
        Tie { ties: self, start, end: start }
    }

    /// Joins the shippers of each tie, and returns how many of the joins closed a cycle.
    pub fn join(&self, sets: &mut Sets) -> usize {
        let pairs = self.pairs.iter().map(|&(a, b, _)| (a, b));
        let chains = self
            .groups()
            .flat_map(|(members, _)| members.windows(2).map(|pair| (pair[0].0, pair[1].0)));
        pairs.chain(chains).filter(|&(a, b)| !sets.join(a as usize, b as usize)).count()
    }

    fn groups(&self) -> impl Iterator<Item = (&[(u32, f64)], f64)> {
        let members = |start: &mut usize, &(end, coupling): &(usize, f64)| {
            Some((&self.members[std::mem::replace(start, end)..end], coupling))
        };
        self.groups.iter().scan(0, members)
    }
}

impl Tie<'_> {
    /// Without a branch that could be mispredicted.
    #[inline(always)]
    pub fn add_if(&mut self, is_free: bool, shipper: u32, factor: f64) {
        self.ties.members[self.end] = (shipper, factor);
        self.end += usize::from(is_free);
    }

    pub fn len(&self) -> usize {
        self.end - self.start
    }

    /// Adds `weight · (diag(f²) − share · f fᵀ)`. What no group holds goes to the second of each total.
    #[inline(always)]
    pub fn close(self, weight: f64, share: f64, totals: &mut [(f64, f64)]) {
        let members = &self.ties.members[self.start..self.end];
        let own = if members.len() > 2 { weight } else { weight * (1.0 - share) };
        members.iter().for_each(|&(i, f)| totals[i as usize].1 += own * f * f);
        match *members {
            [] | [_] => {}
            [(a, f), (b, g)] => self.ties.pairs.push((a, b, weight * share * f * g)),
            _ => self.ties.groups.push((self.end, weight * share)),
        }
    }
}

pub(super) struct Hessian<'a> {
    diagonal: Vec<f64>,
    /// The diagonal, with what the groups take off it put back.
    own: Vec<f64>,
    pairs: Vec<(u32, u32, f64)>,
    ties: Vec<&'a Ties>,
}

/// `Σ a · b`, in four running sums.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, last_a), (b, last_b)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let sums = a
        .iter()
        .zip(b)
        .fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|k| sums[k] + a[k] * b[k]));
    last_a.iter().zip(last_b).map(|(a, b)| a * b).chain(sums).sum()
}

impl<'a> Hessian<'a> {
    pub fn new(own: Vec<f64>, ties: Vec<&'a Ties>) -> Self {
        let (mut diagonal, mut pairs) = (own.clone(), Vec::new());
        for ties in &ties {
            pairs.extend_from_slice(&ties.pairs);
            for (members, coupling) in ties.groups() {
                members.iter().for_each(|&(i, f)| diagonal[i as usize] -= coupling * f * f);
            }
        }
        Self { diagonal, own, pairs, ties }
    }

    /// `product = H x`
    pub fn multiply(&self, x: &[f64], product: &mut [f64]) {
        product.iter_mut().zip(x).zip(&self.own).for_each(|((product, x), own)| *product = own * x);
        for &(a, b, coupling) in &self.pairs {
            product[a as usize] -= coupling * x[b as usize];
            product[b as usize] -= coupling * x[a as usize];
        }
        for ties in &self.ties {
            for (members, coupling) in ties.groups() {
                let pull = coupling * members.iter().map(|&(i, f)| f * x[i as usize]).sum::<f64>();
                members.iter().for_each(|&(i, f)| product[i as usize] -= pull * f);
            }
        }
    }

    /// Roughly solves `(H + damping) x = right`, by conjugate gradients. Infinite damping holds an unknown at 0.
    pub fn solve(mut self, damping: &[f64], right: &[f64]) -> Vec<f64> {
        let m = right.len();
        let forest = Forest::new(&self, damping);
        self.own
            .iter_mut()
            .zip(damping)
            .filter(|both| both.1.is_finite())
            .for_each(|(own, damping)| *own += damping);
        let (mut x, mut residual, mut product) = (vec![0.0; m], right.to_vec(), vec![0.0; m]);
        let mut direction = residual.clone();
        forest.solve(&mut direction);
        let mut size = dot(&direction, &residual);
        let enough = ENOUGH * size;
        for _ in 0..MAX_ITERATIONS {
            self.multiply(&direction, &mut product);
            let length = size / dot(&direction, &product);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            for i in 0..m {
                x[i] += length * direction[i];
                residual[i] -= length * product[i];
            }
            product.copy_from_slice(&residual);
            forest.solve(&mut product);
            let next = dot(&product, &residual);
            if next <= enough {
                break;
            }
            direction
                .iter_mut()
                .zip(&product)
                .for_each(|(direction, product)| *direction = product + next / size * *direction);
            size = next;
        }
        x
    }
}

/// The factors of the diagonal plus a forest of the pairs.
struct Forest {
    /// `(leaf, parent, multiplier)`, in the order of elimination.
    steps: Vec<(u32, u32, f64)>,
    inverse_pivots: Vec<f64>,
}

impl Forest {
    fn new(hessian: &Hessian, damping: &[f64]) -> Self {
        let m = damping.len();
        let mut pivots: Vec<f64> = hessian
            .diagonal
            .iter()
            .zip(damping)
            .map(|(diagonal, damping)| diagonal + damping)
            .collect();
        // Each node keeps its degree and the exclusive or of its edges, which for a leaf is its one edge.
        let (mut sets, mut links) = (Sets::new(m), vec![(0u32, 0usize); m]);
        let groups: usize = hessian.ties.iter().map(|ties| ties.groups.len()).sum();
        let is_sparse = hessian.pairs.len() + 3 * groups < SPARSE * m;
        for (edge, &(a, b, _)) in hessian.pairs.iter().enumerate().filter(|_| is_sparse) {
            if sets.join(a as usize, b as usize) {
                [a, b].into_iter().for_each(|node| {
                    links[node as usize] =
                        (links[node as usize].0 + 1, links[node as usize].1 ^ edge)
                });
            }
        }
        let mut steps = Vec::with_capacity(m);
        for mut leaf in 0..m {
            while let (1, edge) = links[leaf] {
                let (a, b, coupling) = hessian.pairs[edge];
                let (parent, multiplier) = ((a ^ b) as usize ^ leaf, coupling / pivots[leaf]);
                pivots[parent] -= multiplier * coupling;
                (links[leaf].0, links[parent]) = (0, (links[parent].0 - 1, links[parent].1 ^ edge));
                steps.push((leaf as u32, parent as u32, multiplier));
                leaf = parent;
            }
        }
        Self { steps, inverse_pivots: pivots.into_iter().map(f64::recip).collect() }
    }

    fn solve(&self, x: &mut [f64]) {
        self.steps.iter().for_each(|&(leaf, parent, multiplier)| {
            x[parent as usize] += multiplier * x[leaf as usize]
        });
        x.iter_mut().zip(&self.inverse_pivots).for_each(|(x, inverse)| *x *= inverse);
        self.steps.iter().rev().for_each(|&(leaf, parent, multiplier)| {
            x[leaf as usize] += multiplier * x[parent as usize]
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::numbers;

    /// The parts of a Hessian with these ties, and the same matrix written out.
    fn both(groups: &[Vec<u32>], m: usize) -> ((Vec<f64>, Ties), Vec<Vec<f64>>) {
        let (mut draw, mut ties) = (numbers(m as u64), Ties::default());
        let mut totals: Vec<(f64, f64)> = (0..m).map(|_| (0.0, 0.1 * draw())).collect();
        let mut dense: Vec<Vec<f64>> =
            (0..m).map(|i| (0..m).map(|j| f64::from(i == j) * totals[i].1).collect()).collect();
        for group in groups {
            let (weight, share) = (1.0 + draw(), 1.0 / (group.len() as f64 + draw()));
            let members: Vec<(u32, f64)> = group.iter().map(|&i| (i, 0.8 + 0.4 * draw())).collect();
            let mut tie = ties.open(members.len());
            members.iter().for_each(|&(i, factor)| tie.add_if(true, i, factor));
            tie.close(weight, share, &mut totals);
            for (&(i, f), &(j, g)) in
                members.iter().flat_map(|a| members.iter().map(move |b| (a, b)))
            {
                dense[i as usize][j as usize] += weight * f * g * (f64::from(i == j) - share);
            }
        }
        ((totals.iter().map(|total| total.1).collect(), ties), dense)
    }

    fn plain_dot(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum()
    }

    #[test]
    fn products_match_the_matrix_written_out() {
        for m in 5..20 {
            let ties: Vec<Vec<u32>> =
                (0..2 * m).map(|k| (k..k + 2 + k % 3).map(|i| i % m).collect()).collect();
            let ((own, ties), dense) = both(&ties, m as usize);
            let hessian = Hessian::new(own, vec![&ties]);
            let x: Vec<f64> = (0..m).map(|i| f64::from(i).sin()).collect();
            let mut product = x.clone();
            hessian.multiply(&x, &mut product);
            for (row, product) in dense.iter().zip(product) {
                assert!((product - plain_dot(row, &x)).abs() < 1e-12);
                assert!((dot(row, &x) - plain_dot(row, &x)).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn a_forest_is_solved_exactly_and_cycles_roughly() {
        let tree: Vec<Vec<u32>> = (1..30).map(|i| vec![i / 3, i]).collect();
        let cycles = [tree.clone(), (0..20).map(|i| vec![i, i + 4, i + 9]).collect()].concat();
        for (ties, allowed) in [(tree, 1e-12), (cycles, 0.1)] {
            let ((own, ties), dense) = both(&ties, 30);
            let hessian = Hessian::new(own, vec![&ties]);
            let (mut damping, mut right) = (
                [0.05; 30],
                [(); 30].map({
                    let mut draw = numbers(2);
                    move |()| draw() - 0.5
                }),
            );
            (damping[7], right[7]) = (f64::INFINITY, 0.0);
            let x = hessian.solve(&damping, &right);
            let residuals: Vec<f64> = (0..30)
                .filter(|&i| i != 7)
                .map(|i| plain_dot(&dense[i], &x) + damping[i] * x[i] - right[i])
                .collect();
            assert!(
                plain_dot(&residuals, &residuals).sqrt()
                    < allowed * plain_dot(&right, &right).sqrt()
            );
            assert_eq!(x[7], 0.0);
        }
    }
}
