//! Short loops that the compiler turns into vector instructions.
//!
//! None fuses a multiply with an add, so each gives the same bits on every processor.

/// Runs `work` compiled for the widest vectors that this processor has. Only code inlined into
/// `work` gains, hence the `#[inline(always)]` on the closures and kernels.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Makes `buffer` hold `length` copies of `value`, reusing its memory.
#[inline]
pub(crate) fn reset<T: Clone>(buffer: &mut Vec<T>, length: usize, value: T) {
    buffer.clear();
    buffer.resize(length, value);
}

/// `y += a x`
#[inline(always)]
pub(crate) fn axpy(y: &mut [f64], a: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
}

/// `y += a x` and `size += |a x|`
#[inline(always)]
pub(crate) fn axpy_with_size(y: &mut [f64], size: &mut [f64], a: f64, x: &[f64]) {
    for ((y, size), x) in y.iter_mut().zip(size).zip(x) {
        *y += a * x;
        *size += (a * x).abs();
    }
}

/// `Σ term(x, y)`, in eight running sums.
#[inline(always)]
pub(crate) fn sum_of(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((x_blocks, x_rest), (y_blocks, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let rest: f64 = x_rest.iter().zip(y_rest).map(|(&x, &y)| term(x, y)).sum();
    if x_blocks.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 8];
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for slot in 0..8 {
            sums[slot] += term(x[slot], y[slot]);
        }
    }
    sums.iter().sum::<f64>() + rest
}

/// `y += a₀ x₀ + … + a₃ x₃`, added in that order, with one pass over `y`.
#[inline(always)]
pub(crate) fn axpy4(y: &mut [f64], a: [f64; 4], x: &[f64]) {
    let n = y.len();
    let (x0, x1, x2, x3) = (&x[..n], &x[n..][..n], &x[2 * n..][..n], &x[3 * n..][..n]);
    for i in 0..n {
        y[i] = y[i] + a[0] * x0[i] + a[1] * x1[i] + a[2] * x2[i] + a[3] * x3[i];
    }
}

/// The largest of `start` and every `term(x)`, in eight running maxima.
#[inline(always)]
pub(crate) fn largest_of(x: &[f64], start: f64, term: impl Fn(f64) -> f64) -> f64 {
    let ((blocks, rest), mut most) = (x.as_chunks::<8>(), [start; 8]);
    for x in blocks {
        for slot in 0..8 {
            most[slot] = larger(term(x[slot]), most[slot]);
        }
    }
    rest.iter().map(|&x| term(x)).chain(most).fold(start, |most, next| larger(next, most))
}

/// The larger of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A fixed scramble of `index`, for orders that no structured problem can line up against.
pub(crate) fn scramble(index: usize) -> u64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ (mixed >> 31)).wrapping_mul(0xBF58_476D_1CE4_E5B9)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_match_closed_forms_at_every_length() {
        for n in 0..40 {
            let x: Vec<f64> = (1..=n).map(f64::from).collect();
            let squares = vectorised(|| sum_of(&x, &x, |x, y| x * y));
            assert_eq!(squares, f64::from(n * (n + 1) * (2 * n + 1) / 6));
            let (mut y, mut size) = (x.clone(), x.clone());
            vectorised(|| axpy_with_size(&mut y, &mut size, -3.0, &x));
            vectorised(|| axpy(&mut y, 0.5, &size));
            assert!(y.iter().all(|&y| y == 0.0));
            vectorised(|| axpy4(&mut y, [1.0, 2.0, 3.0, -5.0], &x.repeat(4)));
            assert_eq!((y, vectorised(|| largest_of(&x, 0.0, f64::abs))), (x, f64::from(n)));
        }
    }
}
