//! Plain versions of what the kernels compute, and problems to try them on.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::{Matrix, PACK, Pack};

/// Numbers from −1 to 1.
pub fn vector(length: usize, seed: usize) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
    (0..length).map(|_| rng.random_range(-1.0..1.0)).collect()
}

pub fn packs(length: usize, seed: usize) -> Vec<Pack> {
    vector(length * PACK, seed).as_chunks().0.into()
}

/// Strictly dominant by rows and by columns, with a third of its entries 0.
pub fn dominant(n: usize, is_symmetric: bool) -> Matrix {
    let values = vector(n * n, n);
    let entry = |i: usize, j: usize| match (i + j) % 3 {
        _ if i == j => 1.5 + 0.5 * values[i * n + i],
        0 => 0.0,
        _ if is_symmetric => values[i.min(j) * n + i.max(j)] / n as f64,
        _ => values[i * n + j] / n as f64,
    };
    Matrix::from_fn(n, entry).unwrap()
}

pub fn sparse(matrix: &Matrix) -> Matrix {
    let mut entries = Vec::new();
    matrix.for_each_entry(|i, j, value| entries.push((i, j, value)));
    Matrix::sparse(matrix.size(), entries).unwrap()
}

pub fn product(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    (0..x.len()).map(|i| (0..x.len()).map(|j| matrix.get(i, j) * x[j]).sum()).collect()
}

/// By Jacobi's projected iteration, which contracts on a dominant matrix.
pub fn solution(matrix: &Matrix, q: &[f64]) -> Vec<f64> {
    (0..200).fold(vec![0.0; q.len()], |z, _| {
        let w = product(matrix, &z);
        (0..q.len()).map(|i| (z[i] - (w[i] + q[i]) / matrix.get(i, i)).max(0.0)).collect()
    })
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}
