//! Known hard cases, bad input and the batch interface.

use hedgeflow_lcp::conformance::{self, Case, Family};
use hedgeflow_lcp::*;

fn solve<const N: usize>(solver: &dyn LcpSolver, rows: [[f64; N]; N], q: [f64; N]) -> Solution {
    solver.solve(&Lcp::new(&Matrix::from_rows(&rows).unwrap(), &q).unwrap())
}

fn solvers() -> [Box<dyn LcpSolver>; 4] {
    [
        Box::new(Auto::default()),
        Box::new(Lemke::default()),
        Box::new(Pivot::default()),
        Box::new(Pgs::default()),
    ]
}

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn every_solver_conforms() {
    let must_solve = [Family::ALL, Family::ALL, &Family::ALL[..5], &[Family::DiagonallyDominant]];
    for (solver, must_solve) in solvers().iter().zip(must_solve) {
        assert_eq!(conformance::check(&**solver, must_solve, 300), Ok(()));
    }
}

#[test]
fn large_blocks_use_the_blocked_and_sparse_factorisations() {
    for family in [Family::Symmetric, Family::Unsymmetric, Family::DiagonallyDominant] {
        for solver in &solvers()[..3] {
            assert_eq!(Case::new(family, 320, 1).check(&**solver, true), Ok(()), "{family:?}");
        }
    }
}

#[test]
fn ties_and_block_cycles_end() {
    for solver in &solvers()[..3] {
        let ties = solve(&**solver, [[1., 2., 0.], [0., 1., 2.], [2., 0., 1.]], [-1.; 3]);
        assert_close(ties.z().unwrap(), &[1.0 / 3.0; 3], 1e-12);
        let cycle =
            solve(&**solver, [[4., 5., -5.], [5., 9., -5.], [-5., -5., 7.]], [-2., -1., 3.]);
        assert_close(cycle.z().unwrap(), &[0.5, 0.0, 0.0], 1e-10);
    }
}

#[test]
fn murtys_and_fathis_exponential_families_are_solved() {
    let n = 40;
    let murty = |i: usize, j: usize| if i == j { 1.0 } else { 2.0 * f64::from(j > i) };
    let fathi = |i: usize, j: usize| (0..n).map(|k| murty(k, i) * murty(k, j)).sum();
    for (matrix, positive) in [(Matrix::from_fn(n, murty), n - 1), (Matrix::from_fn(n, fathi), 0)] {
        let (matrix, q) = (matrix.unwrap(), vec![-1.0; n]);
        let expected: Vec<f64> = (0..n).map(|i| f64::from(i == positive)).collect();
        for solver in &solvers()[..3] {
            let solution = solver.solve(&Lcp::new(&matrix, &q).unwrap());
            assert_close(
                solution.z().unwrap_or_else(|| panic!("{}", solver.name())),
                &expected,
                1e-9,
            );
        }
    }
}

#[test]
fn auto_finds_the_equilibrium_of_a_bimatrix_game() {
    let game = [[0., 0., 1., 3.], [0., 0., 2., 1.], [3., 1., 0., 0.], [1., 2., 0., 0.]];
    assert_eq!(solve(&Lemke::default(), game, [-1.; 4]).status(), Status::GaveUp(Reason::Ray));
    assert_eq!(solve(&Auto::default(), game, [-1.; 4]).status(), Status::Solved);
}

#[test]
fn infeasibility_is_claimed_only_with_a_certificate() {
    let semidefinite = solve(&Lemke::default(), [[1., -1.], [-1., 1.]], [-1., -1.]);
    let y = semidefinite.certificate().unwrap();
    assert!(y[0] > 0.0 && y[0] == y[1]);
    assert_eq!(
        solve(&Auto::default(), [[-2., 1.], [1., -1.]], [-1., -3.]).status(),
        Status::Infeasible
    );
    // Feasible at z = (0, 1), where w = (0, 1) is not complementary.
    assert_eq!(
        solve(&Auto::default(), [[0., 1.], [0., 0.]], [-1., 1.]).status(),
        Status::GaveUp(Reason::NoBasis)
    );
}

#[test]
fn false_claims_are_caught() {
    struct Liar(Attempt);
    impl LcpSolver for Liar {
        fn name(&self) -> &str {
            "liar"
        }
        fn attempt(&self, _: &Lcp, z: &mut [f64], _: &mut Workspace) -> Attempt {
            z.fill(1e17);
            self.0.clone()
        }
    }
    for claim in [Attempt::solved(1), Attempt::infeasible(vec![1.0, 0.0], 1)] {
        let liar = Liar(claim);
        assert_eq!(
            solve(&liar, [[1., -1.], [-1., 1.]], [-1., -1.]).status(),
            Status::GaveUp(Reason::FailedCheck)
        );
        assert!(conformance::check(&liar, &[Family::Symmetric], 20).is_err());
    }
}

#[test]
fn bad_input_is_an_error() {
    assert!(matches!(Matrix::from_rows(&[[1.0, 2.0]]), Err(Error::NotSquare { .. })));
    assert_eq!(
        Matrix::from_rows(&[[1., f64::NAN], [0., 1.]]),
        Err(Error::MatrixNotFinite { row: 0, column: 1 })
    );
    assert!(matches!(Matrix::sparse(2, [(2, 0, 1.0)]), Err(Error::OutOfRange { .. })));
    assert!(Matrix::sparse(1, [(0, 0, f64::MAX), (0, 0, f64::MAX)]).is_err());
    let one = Matrix::from_rows(&[[1.0]]).unwrap();
    assert!(matches!(Lcp::new(&one, &[f64::INFINITY]), Err(Error::QNotFinite { index: 0 })));
    assert!(matches!(Lcp::new(&one, &[]), Err(Error::WrongLength { .. })));
}

#[test]
fn packs_match_single_solves_and_differences() {
    let n = 9;
    let weights: Vec<f64> = (0..n).map(|i| 1.0 + i as f64).collect();
    let q: Vec<Pack> = (0..n)
        .map(|i| std::array::from_fn(|k| ((i * PACK + k) as f64 * 1.7).sin() - 0.3))
        .collect();
    let members: Vec<[bool; PACK]> =
        (0..n).map(|i| std::array::from_fn(|k| k == 0 || (i + k) % 4 > 0)).collect();
    for family in [Family::DiagonallyDominant, Family::Symmetric, Family::Unsymmetric] {
        let case = Case::new(family, n, 5);
        for solver in &solvers()[..3] {
            let mut batch = Batch::new(case.problem().matrix(), &**solver);
            let (mut z, mut gradient) = (vec![[1.0; PACK]; n], vec![[0.0; PACK]; n]);
            let status = batch.solve_pack_with_sensitivity(
                &q,
                Some(&members),
                &mut z,
                &weights,
                &mut gradient,
            );
            assert_eq!(status, Ok(Status::Solved));
            let exact = Pivot::default();
            let mut single = Batch::new(case.problem().matrix(), &exact);
            for k in 0..PACK {
                let members: Vec<bool> = members.iter().map(|m| m[k]).collect();
                let mut value = |moved: usize| {
                    let q: Vec<f64> =
                        (0..n).map(|i| q[i][k] + 1e-6 * f64::from(i == moved)).collect();
                    let mut z = vec![0.0; n];
                    assert_eq!(single.solve(&q, Some(&members), &mut z), Ok(Status::Solved));
                    (z.iter().zip(&weights).map(|(z, p)| z * p).sum::<f64>(), z)
                };
                let (base, expected) = value(n);
                assert_close(&z.iter().map(|z| z[k]).collect::<Vec<_>>(), &expected, 1e-7);
                let differences: Vec<f64> = (0..n).map(|i| (value(i).0 - base) / 1e-6).collect();
                assert_close(
                    &gradient.iter().map(|g| g[k]).collect::<Vec<_>>(),
                    &differences,
                    1e-5,
                );
            }
        }
    }
}

#[test]
fn a_warm_start_leaves_no_dust_where_q_is_0() {
    // Each sweep only shrinks the first two unknowns, whose solution is 0.
    let entries = [(0, 0, 1.0), (0, 1, -0.5), (1, 0, -0.5), (1, 1, 1.0), (2, 2, 1.0)];
    let (matrix, solver) = (Matrix::sparse(3, entries).unwrap(), Pgs::default());
    let (mut batch, q, mut z) = (Batch::new(&matrix, &solver), [0.0, 0.0, -1.0], [1.0; 3]);
    assert_eq!((batch.solve(&q, None, &mut z), z), (Ok(Status::Solved), [0.0, 0.0, 1.0]));
    let mut z = [[1.0; PACK]; 3];
    assert_eq!(batch.solve_pack(&q.map(|q| [q; PACK]), None, &mut z), Ok(Status::Solved));
    assert_eq!(z, [0.0, 0.0, 1.0].map(|z| [z; PACK]));
}

#[test]
fn a_row_without_q_is_not_forgiven_on_a_matrix_singular_by_its_pattern() {
    let matrix = Matrix::from_rows(&[[0.0, 2.0, 0.0], [-2.0, 1.0, -2.0], [0.0, 2.0, 0.0]]).unwrap();
    let problem = Lcp::new(&matrix, &[-4.0, 0.0, -4.0]).unwrap();
    assert_eq!(problem.residual(&[0.0, 2.0, 1.0]), 0.0);
    assert_eq!(problem.residual(&[0.0, 2.0, 0.0]), 1.0);
}
