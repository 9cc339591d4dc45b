//! Proves that the shared limits cannot be met, and says which, for which products and by how much.
//!
//! Make the sum of the overflows least. Its prices `μ` lie between 0 and 1, and if the least that the
//! products can use, weighted by `μ`, is more than `μ · capacity`, then no plan keeps the limits.

use hedgeflow_model::Plan;
use hedgeflow_model::sorting::sort_by;

use super::interior::{Earlier, Interior};
use super::member::{Goal, Member};
use super::team::Team;
use crate::error::Error;
use crate::lowering::{first_few, short};

/// The overflow is found to these shares of what the products use, in turn. Rounding can spoil the second.
const PRECISIONS: [f64; 2] = [1e-9, 1e-11];
/// A bound below this share of its terms may be their rounding.
const ROUNDING: f64 = 1e-9;
/// The flows are the nearest if their overflow is within this share of the bound.
const SETTLED: f64 = 1e-5;
/// Once the balances hold, an error that grows this many times over has met the rounding. More steps would run away,
/// and lose the prices that were found.
const REBOUND: f64 = 10.0;
/// Far more than a linear program takes.
const MAX_STEPS: usize = 200;

pub(super) enum Verdict {
    Impossible(String),
    /// Flows that exceed the limits least, which may be not at all.
    Nearest(Vec<Plan>),
}

pub(super) fn examine(team: &Team, alone: &[Plan]) -> Result<Verdict, Error> {
    let (used, mut least, mut nearest) =
        (team.used(alone).iter().sum::<f64>(), 0.0f64, (alone.to_vec(), Vec::new()));
    'rounds: for was_lost in [false, true] {
        let mut interior =
            Interior::new(team, Goal::Overflow, &Earlier { was_lost, ..Earlier::default() })?;
        for precision in PRECISIONS {
            let is_near = |interior: &Interior| {
                interior.error <= precision * used && interior.imbalance <= precision
            };
            let mut lowest = interior.error;
            for _ in 0..MAX_STEPS {
                lowest = lowest.min(interior.error);
                let is_spent = interior.nu() < precision * precision
                    || (interior.imbalance <= precision && interior.error > REBOUND * lowest);
                if is_near(&interior) || is_spent || !interior.step() {
                    break;
                }
            }
            let (prices, flows) = (interior.limit_prices(), interior.flows(true));
            least = least.max(least_overflow(team, &prices));
            let is_settled =
                (team.overflow(&flows) - least).abs() <= SETTLED * least.max(ROUNDING * used);
            // The plans alone are at least true plans.
            if is_settled || is_near(&interior) {
                nearest = (flows, prices);
            }
            if is_settled || (is_near(&interior) && precision == PRECISIONS[1]) {
                break 'rounds;
            }
        }
    }
    Ok(if least > 0.0 {
        Verdict::Impossible(describe(team, least, (&nearest.0, &nearest.1), ""))
    } else {
        Verdict::Nearest(nearest.0)
    })
}

/// What these prices prove that any plans overflow by.
fn least_overflow(team: &Team, prices: &[f64]) -> f64 {
    let worth: f64 = prices.iter().zip(&team.capacities).map(|(price, most)| price * most).sum();
    match team.bound(prices, Goal::Overflow) {
        Ok((bound, _)) if bound > ROUNDING * (bound.abs() + worth) => {
            bound / prices.iter().copied().fold(0.0, f64::max)
        }
        _ => 0.0,
    }
}

/// The first few, with the largest first.
fn list(mut items: Vec<(f64, String)>) -> String {
    sort_by(&mut items, |a, b| b.0.total_cmp(&a.0));
    first_few(items.into_iter().map(|item| item.1))
}

/// No plan overflows by less than `least`. A limit with a price has a part in that, even if these plans keep it.
pub(super) fn describe(
    team: &Team,
    least: f64,
    (plans, prices): (&[Plan], &[f64]),
    manner: &str,
) -> String {
    let (limits, used) = (team.products.limits(), team.used(plans));
    let excess = |limit: usize| team.excess(limit, used[limit]);
    let is_priced = |limit: usize| prices.get(limit).is_some_and(|&price| price > 0.0);
    let over = |limit: usize| {
        let (own, by) = (&limits[limit], short(excess(limit)));
        (by, format!("the limit {own} (capacity {}) by {by}", own.capacity))
    };
    let exceeded = list((0..limits.len()).filter(|&limit| excess(limit) > 0.0).map(over).collect());
    let full = (0..limits.len()).filter(|&limit| excess(limit) == 0.0 && is_priced(limit));
    let full = list(full.map(|limit| (prices[limit], limits[limit].to_string())).collect());
    let is_concerned = |limit: usize| excess(limit) > 0.0 || is_priced(limit);
    let user = |(member, plan): (&Member, &Plan)| {
        let concerned =
            plan.shipments().iter().filter(|sent| member.limits_on(sent.0).any(is_concerned));
        let room = member.size * concerned.map(|sent| sent.1).sum::<f64>();
        let name = &team.products.products()[member.index].name;
        (room > 0.0).then(|| (room, format!("{name:?} ({})", short(room))))
    };
    let users: Vec<_> = team.members.iter().zip(plans).filter_map(user).collect();
    format!(
        "what the products must ship or deliver{manner} needs at least {} more room than the shared limits have. The nearest plan found exceeds {exceeded}{}{full}. The room there is taken by {}",
        short(least),
        if full.is_empty() { "" } else { ", and the other ways are full: " },
        list(team.party.gather(users).concat())
    )
}
