//! What the vectorised loops share.

/// Work on fewer lanes than this is not worth handing to another thread.
pub(crate) const LANES_PER_TASK: usize = 100_000;

/// Runs `work`, and all that is inlined into it, with the widest vectors that this processor has.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// The smaller of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(crate) fn least(values: &[f64]) -> f64 {
    least_of(
        values,
        #[inline(always)]
        |value| value,
    )
}

/// The least of the values that are above `limit`.
#[inline(always)]
pub(crate) fn least_above(values: &[f64], limit: f64) -> f64 {
    least_of(
        values,
        #[inline(always)]
        |value| if value > limit { value } else { f64::INFINITY },
    )
}

/// In 16 running minima.
#[inline(always)]
fn least_of(values: &[f64], key: impl Fn(f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<16>();
    let rest = rest.iter().fold(f64::INFINITY, |least, &value| smaller(key(value), least));
    if chunks.is_empty() {
        return rest;
    }
    let mut runs = [rest; 16];
    for chunk in chunks {
        for k in 0..16 {
            runs[k] = smaller(key(chunk[k]), runs[k]);
        }
    }
    // Keeps the reduction below from splitting up the vector loop above.
    let runs = std::hint::black_box(runs);
    let half: [f64; 8] = std::array::from_fn(|k| smaller(runs[k], runs[k + 8]));
    let quarter: [f64; 4] = std::array::from_fn(|k| smaller(half[k], half[k + 4]));
    smaller(smaller(quarter[0], quarter[2]), smaller(quarter[1], quarter[3]))
}

/// Visits, in order, the index of each value up to `limit`. It tests 64 at once, into the bits of a word.
#[inline(always)]
pub(crate) fn each_up_to(values: &[f64], limit: f64, mut visit: impl FnMut(usize)) {
    for (block, values) in values.chunks(64).enumerate() {
        let mut hits = 0u64;
        for (k, &value) in values.iter().enumerate() {
            hits |= u64::from(value <= limit) << k;
        }
        while hits != 0 {
            visit(64 * block + hits.trailing_zeros() as usize);
            hits &= hits - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scans_match_plain_loops() {
        for length in [0, 1, 15, 16, 17, 64, 65, 200] {
            let values: Vec<f64> = (0..length).map(|k| (k as f64 * 2.3).sin()).collect();
            let plain = values.iter().copied().fold(f64::INFINITY, f64::min);
            assert_eq!(vectorised(|| least(&values)), plain);
            let mut found = Vec::new();
            vectorised(|| each_up_to(&values, 0.2, |k| found.push(k)));
            assert_eq!(found, (0..length).filter(|&k| values[k] <= 0.2).collect::<Vec<_>>());
        }
    }
}
