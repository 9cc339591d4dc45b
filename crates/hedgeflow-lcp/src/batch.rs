//! Many right-hand sides on one matrix.

use std::sync::{Arc, OnceLock};

use crate::error::expect_length;
use crate::kernels::{reset, vectorised};
use crate::pack::{PACK, Pack};
use crate::splitting::Splitting;
use crate::{Error, Lcp, LcpSolver, Matrix, Status, Workspace, solver};

/// Solves many LCPs on one matrix, each on any subset of its indices and from any guess.
///
/// Once its buffers have grown it allocates nothing, unless it must factor a sparse block of more
/// than 128 unknowns or prove a problem infeasible. A clone, for another thread, shares what was
/// learnt about the matrix.
pub struct Batch<'a> {
    matrix: &'a Matrix,
    solver: &'a dyn LcpSolver,
    splitting: Arc<OnceLock<Option<Splitting>>>,
    workspace: Workspace,
    /// The last problem, on its subset.
    subset: Vec<usize>,
    part: Matrix,
    q: Vec<f64>,
    z: Vec<f64>,
    is_solved: bool,
    positions: Vec<u32>,
    adjoint: Vec<f64>,
    scaled_q: Vec<Pack>,
    spare: Vec<Pack>,
}

impl Clone for Batch<'_> {
    fn clone(&self) -> Self {
        Self { splitting: self.splitting.clone(), ..Self::new(self.matrix, self.solver) }
    }
}

impl<'a> Batch<'a> {
    /// Prepares to solve LCPs on `matrix` with `solver`.
    pub fn new(matrix: &'a Matrix, solver: &'a dyn LcpSolver) -> Self {
        Self {
            matrix,
            solver,
            splitting: Arc::default(),
            workspace: Workspace::default(),
            subset: Vec::new(),
            part: Matrix::default(),
            q: Vec::new(),
            z: Vec::new(),
            is_solved: false,
            positions: Vec::new(),
            adjoint: Vec::new(),
            scaled_q: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// Solves the LCP on the indices where `members` is true, or on all of them.
    ///
    /// `z` holds a guess or zeros. It receives the solution, with 0 outside the subset, or all
    /// zeros if there is none.
    pub fn solve(
        &mut self,
        q: &[f64],
        members: Option<&[bool]>,
        z: &mut [f64],
    ) -> Result<Status, Error> {
        self.is_solved = false;
        Lcp::new(self.matrix, q)?;
        expect_length("z", z.len(), q.len())?;
        expect_length("members", members.map_or(q.len(), <[bool]>::len), q.len())?;
        let status =
            self.solve_subset(|i| members.is_none_or(|members| members[i]).then(|| (q[i], z[i])));
        z.fill(0.0);
        self.solution().for_each(|(i, value)| z[i] = value);
        Ok(status)
    }

    /// The gradient of `weights·z` with respect to `q`, at the last solution from [`solve`](Self::solve).
    ///
    /// It is `−M⁻ᵀ weights` on the support of `z` and 0 elsewhere; at a degenerate solution, that is
    /// the slope on the side where the support does not grow. The solver's factors are reused if it left any.
    pub fn sensitivity(&mut self, weights: &[f64], gradient: &mut [f64]) -> Result<(), Error> {
        expect_length("weights", weights.len(), self.matrix.size())?;
        expect_length("gradient", gradient.len(), self.matrix.size())?;
        gradient.fill(0.0);
        self.adjoint(weights, |i, value| gradient[i] = value)
    }

    /// As [`solve`](Self::solve), for [`PACK`] problems at once: `q[i][k]` is entry `i` of problem `k`.
    ///
    /// The status is that of the first problem not solved, if any; `z` then means nothing.
    pub fn solve_pack(
        &mut self,
        q: &[Pack],
        members: Option<&[[bool; PACK]]>,
        z: &mut [Pack],
    ) -> Result<Status, Error> {
        self.pack(q, members, z, None)
    }

    /// As [`solve_pack`](Self::solve_pack), with each problem's [`sensitivity`](Self::sensitivity).
    pub fn solve_pack_with_sensitivity(
        &mut self,
        q: &[Pack],
        members: Option<&[[bool; PACK]]>,
        z: &mut [Pack],
        weights: &[f64],
        gradient: &mut [Pack],
    ) -> Result<Status, Error> {
        expect_length("weights", weights.len(), self.matrix.size())?;
        expect_length("gradient", gradient.len(), self.matrix.size())?;
        self.pack(q, members, z, Some((weights, gradient)))
    }

    fn pack(
        &mut self,
        q: &[Pack],
        members: Option<&[[bool; PACK]]>,
        z: &mut [Pack],
        mut sensitivity: Option<(&[f64], &mut [Pack])>,
    ) -> Result<Status, Error> {
        let n = self.matrix.size();
        expect_length("q", q.len(), n)?;
        expect_length("z", z.len(), n)?;
        expect_length("members", members.map_or(n, <[_]>::len), n)?;
        if let Some(index) =
            q.iter().position(|q| !q.iter().fold(true, |all, q| all & q.is_finite()))
        {
            return Err(Error::QNotFinite { index });
        }
        let mut done = [false; PACK];
        if self.solver.allows_pack_sweeps()
            && let Some(splitting) = self.splitting.get_or_init(|| Splitting::new(self.matrix))
        {
            self.scaled_q.resize(n, [0.0; PACK]);
            vectorised(
                #[inline(always)]
                || {
                    for (i, r) in self.scaled_q.iter_mut().enumerate() {
                        let is_member = members.map_or([true; PACK], |members| members[i]);
                        // Keeps the vectors along each pack, and not scattered across the rows.
                        let factor = std::hint::black_box(-splitting.inverse_diagonal[i]);
                        let q = q[i];
                        for slot in 0..PACK {
                            r[slot] =
                                if is_member[slot] { q[slot] * factor } else { f64::NEG_INFINITY };
                        }
                    }
                },
            );
            done = splitting.solve(&self.scaled_q, z, &mut self.spare);
            if let Some((weights, gradient)) = &mut sensitivity {
                let converged = splitting.adjoint(z, weights, gradient, &mut self.spare);
                done = std::array::from_fn(|slot| done[slot] && converged[slot]);
            }
        }
        let mut status = Status::Solved;
        for slot in (0..PACK).filter(|&slot| !done[slot]) {
            status = self.solve_subset(|i| {
                members.is_none_or(|members| members[i][slot]).then(|| (q[i][slot], z[i][slot]))
            });
            if status != Status::Solved {
                break;
            }
            z.iter_mut().for_each(|z| z[slot] = 0.0);
            self.solution().for_each(|(i, value)| z[i][slot] = value);
            if let Some((weights, gradient)) = &mut sensitivity {
                gradient.iter_mut().for_each(|gradient| gradient[slot] = 0.0);
                self.adjoint(weights, |i, value| gradient[i][slot] = value)?;
            }
        }
        self.is_solved = false;
        Ok(status)
    }

    /// Solves on the indices for which `entry` gives a `q` and a guess.
    fn solve_subset(&mut self, entry: impl Fn(usize) -> Option<(f64, f64)>) -> Status {
        self.subset.clear();
        self.q.clear();
        self.z.clear();
        for i in 0..self.matrix.size() {
            if let Some((q, guess)) = entry(i) {
                self.subset.push(i);
                self.q.push(q);
                self.z.push(if guess > 0.0 && guess.is_finite() { guess } else { 0.0 });
            }
        }
        let mut matrix = self.matrix;
        if self.subset.len() < matrix.size() {
            matrix.restrict(&self.subset, &mut self.positions, &mut self.part);
            matrix = &self.part;
        }
        let (_, status, _) =
            solver::run(self.solver, &Lcp { matrix, q: &self.q }, &mut self.z, &mut self.workspace);
        self.is_solved = status == Status::Solved;
        status
    }

    fn solution(&self) -> impl Iterator<Item = (usize, f64)> {
        self.subset.iter().copied().zip(self.z.iter().copied()).filter(|_| self.is_solved)
    }

    fn adjoint(&mut self, weights: &[f64], mut store: impl FnMut(usize, f64)) -> Result<(), Error> {
        let Workspace { factor, partition, .. } = &mut self.workspace;
        let support = &mut partition.support;
        support.clear();
        support.extend((0..self.z.len()).filter(|&at| self.z[at] > 0.0));
        let matrix = if self.subset.len() < self.matrix.size() { &self.part } else { self.matrix };
        if !(self.is_solved && (factor.covers(support) || factor.compute(matrix, support))) {
            return Err(Error::NoSensitivity);
        }
        reset(&mut self.adjoint, 0, 0.0);
        self.adjoint.extend(support.iter().map(|&at| -weights[self.subset[at]]));
        factor.solve(&mut self.adjoint, true);
        if !self.adjoint.iter().all(|value| value.is_finite()) {
            return Err(Error::NoSensitivity);
        }
        support.iter().zip(&self.adjoint).for_each(|(&at, &value)| store(self.subset[at], value));
        Ok(())
    }
}
