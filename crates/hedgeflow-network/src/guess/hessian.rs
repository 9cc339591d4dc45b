//! The Hessian of the smoothed dual, and Newton's equation on it.
//!
//! ```text
//! H = diagonal + Σ over ties of (weight · I − coupling · 1 1ᵀ),   each on its own few sources
//! ```
//!
//! It is never assembled. As the smoothing falls its ties thin out into a forest, whose `L D Lᵀ`
//! has no fill, so a spanning forest of them makes a good preconditioner for conjugate gradients.

/// The squared residual need only fall to this share of the first, since the next step mends the rest.
const ENOUGH: f64 = 1e-3;
/// A system that takes more iterations is near singular, and any of the iterates is a way uphill.
const MAX_ITERATIONS: usize = 400;
/// With more ties than this for each source, a forest holds too few of them to repay its making.
/// A tie of three or more sources counts as three.
const SPARSE: usize = 4;

pub(super) struct Hessian<'a> {
    diagonal: Vec<f64>,
    /// The diagonal, with what `groups` take off it put back.
    own: Vec<f64>,
    pairs: Vec<(u32, u32, f64)>,
    groups: Vec<(&'a [u32], f64)>,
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
    pub fn new(diagonal: Vec<f64>) -> Self {
        Self { own: diagonal.clone(), diagonal, pairs: Vec::new(), groups: Vec::new() }
    }

    /// Adds `weight · I − coupling · 1 1ᵀ` on these sources.
    pub fn add_tie(&mut self, sources: &'a [u32], weight: f64, coupling: f64) {
        for &source in sources {
            self.diagonal[source as usize] += weight - coupling;
            self.own[source as usize] +=
                if sources.len() == 2 { weight - coupling } else { weight };
        }
        match *sources {
            [a, b] => self.pairs.push((a, b, coupling)),
            _ => self.groups.push((sources, coupling)),
        }
    }

    /// `product = H x`
    pub fn multiply(&self, x: &[f64], product: &mut [f64]) {
        product.iter_mut().zip(x).zip(&self.own).for_each(|((product, x), own)| *product = own * x);
        for &(a, b, coupling) in &self.pairs {
            product[a as usize] -= coupling * x[b as usize];
            product[b as usize] -= coupling * x[a as usize];
        }
        for &(sources, coupling) in &self.groups {
            let pull = coupling * sources.iter().map(|&i| x[i as usize]).sum::<f64>();
            sources.iter().for_each(|&i| product[i as usize] -= pull);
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
        let (mut roots, mut links): (Vec<u32>, _) =
            ((0..m as u32).collect(), vec![(0u32, 0usize); m]);
        let is_sparse = hessian.pairs.len() + 3 * hessian.groups.len() < SPARSE * m;
        for (edge, &(a, b, _)) in hessian.pairs.iter().enumerate().filter(|_| is_sparse) {
            let [root_a, root_b] = [a, b].map(|mut node| {
                while roots[node as usize] != node {
                    roots[node as usize] = roots[roots[node as usize] as usize];
                    node = roots[node as usize];
                }
                node
            });
            if root_a != root_b {
                roots[root_a as usize] = root_b;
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

    /// A Hessian with these ties, and the same matrix written out.
    fn both(ties: &[Vec<u32>], m: usize) -> (Hessian<'_>, Vec<Vec<f64>>) {
        let mut draw = numbers(m as u64);
        let diagonal: Vec<f64> = (0..m).map(|_| 0.1 * draw()).collect();
        let mut dense: Vec<Vec<f64>> =
            (0..m).map(|i| (0..m).map(|j| f64::from(i == j) * diagonal[i]).collect()).collect();
        let mut hessian = Hessian::new(diagonal);
        for sources in ties {
            let weight = 1.0 + draw();
            let coupling = weight / (sources.len() as f64 + draw());
            hessian.add_tie(sources, weight, coupling);
            for (&i, &j) in sources.iter().flat_map(|i| sources.iter().map(move |j| (i, j))) {
                dense[i as usize][j as usize] += f64::from(i == j) * weight - coupling;
            }
        }
        (hessian, dense)
    }

    fn plain_dot(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum()
    }

    #[test]
    fn products_match_the_matrix_written_out() {
        for m in 5..20 {
            let ties: Vec<Vec<u32>> =
                (0..2 * m).map(|k| (k..k + 2 + k % 3).map(|i| i % m).collect()).collect();
            let (hessian, dense) = both(&ties, m as usize);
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
            let (hessian, dense) = both(&ties, 30);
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
