//! The result of one LCP.

use hedgeflow_lcp::{Solution, Status};
use serde::Serialize;

use super::json::to_text;

#[derive(Serialize)]
struct Report<'a> {
    status: &'static str,
    reason: Option<String>,
    solver: &'a str,
    z: Option<&'a [f64]>,
    w: Option<&'a [f64]>,
    residual: Option<f64>,
    certificate: Option<&'a [f64]>,
    iterations: usize,
    solve_seconds: f64,
}

/// The result JSON of one LCP.
pub fn lcp_json(solution: &Solution, solve_seconds: f64) -> String {
    let (status, reason) = match solution.status() {
        Status::Solved => ("solved", None),
        Status::Infeasible => ("infeasible", None),
        Status::GaveUp(reason) => ("stopped", Some(reason.to_string())),
        _ => ("stopped", None),
    };
    to_text(&Report {
        status,
        reason,
        solver: solution.solver(),
        z: solution.z(),
        w: solution.w(),
        residual: solution.residual(),
        certificate: solution.certificate(),
        iterations: solution.iterations(),
        solve_seconds,
    })
}
