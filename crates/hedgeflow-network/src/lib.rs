#![doc = include_str!("../README.md")]

mod finish;
mod guess;
mod problem;
mod proof;
mod sets;
mod simplex;
mod solution;
mod solve;
#[cfg(test)]
mod testing;
mod vectors;

pub use problem::{Bottleneck, ConvexCost, Error, FixedDemand, Lane, Lanes, Network, Source};
pub use proof::{GapScale, Unproved};
pub use solution::{Outcome, Solution};
pub use solve::Solver;

// TUNING
static STATS: [std::sync::atomic::AtomicUsize; 10] =
    [const { std::sync::atomic::AtomicUsize::new(0) }; 10];
#[inline(always)]
fn stat(k: usize, by: usize) {
    use std::sync::atomic::Ordering::Relaxed;
    if ON.load(Relaxed) {
        STATS[k].store(STATS[k].load(Relaxed) + by, Relaxed);
    }
}
static ON: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
static KNOBS: [std::sync::atomic::AtomicU64; 40] =
    [const { std::sync::atomic::AtomicU64::new(1.0f64.to_bits()) }; 40];
/// x
pub fn set_knob(k: usize, v: f64) {
    KNOBS[k].store(v.to_bits(), std::sync::atomic::Ordering::Relaxed)
}
#[inline(always)]
fn knob(k: usize, default: f64) -> f64 {
    default * f64::from_bits(KNOBS[k].load(std::sync::atomic::Ordering::Relaxed))
}
/// x
pub fn report(what: &str) {
    static LAST: std::sync::Mutex<Option<std::time::Instant>> = std::sync::Mutex::new(None);
    static ENV: std::sync::Once = std::sync::Once::new();
    ENV.call_once(|| {
        for k in 0..40 {
            if let Ok(v) = std::env::var(format!("K{k}")) {
                set_knob(k, v.parse().unwrap())
            }
        }
    });
    if knob(39, 1.0) == 1.0 {
        return;
    }
    ON.store(knob(37, 1.0) > 0.0, std::sync::atomic::Ordering::Relaxed);
    let ms = LAST.lock().unwrap().map_or(0.0, |t| t.elapsed().as_secs_f64() * 1e3);
    let s: Vec<usize> =
        STATS.iter().map(|s| s.swap(0, std::sync::atomic::Ordering::Relaxed)).collect();
    eprintln!(
        "{ms:7.2} {what:44} piv {} (own {}) sub {} path {} looks {} scans {} list {} priced {} passes {} evals {}",
        s[0],
        s[6],
        s[1] / s[0].max(1),
        s[2] / s[0].max(1),
        s[3],
        s[4],
        s[5] / s[4].max(1),
        s[7],
        s[8],
        s[9]
    );
    *LAST.lock().unwrap() = Some(std::time::Instant::now());
}
