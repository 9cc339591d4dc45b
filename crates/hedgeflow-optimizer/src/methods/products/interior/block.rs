//! The step for one product. All that it takes in or gives out belongs to the shared limits.
//!
//! With `A` its balances, `T` its use of the limits, and `Θ` the inverse of each variable's stiffness,
//! Newton's step for a change `dμ` in the limits' prices is
//!
//! ```text
//! v = −Θ (r + Tᵀ dμ)      (A Θ Aᵀ) dp = A (x + v) − supply      dx = v − Θ Aᵀ dp
//! ```
//!
//! where `r` is the reduced cost less the pull of the barrier. The sinks' part of `A Θ Aᵀ` is diagonal and
//! is eliminated first, which leaves a dense matrix `K = L Lᵀ` for the hubs. The product's use of the
//! limits then falls by `(M − U Uᵀ) dμ`, where `M` ties only limits on one place and `U` has a column for each hub.

use hedgeflow_lcp::linalg::{self, MatMut, MatRef};
use hedgeflow_model::Plan;

use super::dense;
use super::form::{Form, NO_LANE, Smooth};
use super::pairs::{Lengths, Pairs, Reach};
use super::secant::Secant;
use super::start::{Start, start};
use super::system::Rows;

/// Each variable keeps this share of its first stiffness, so that the matrices stay within what an f64 resolves.
const LEAST_STIFFNESS: f64 = 1e-11;
/// Where prices end far below their start, that holds the steps back by more than the slack. It then falls by this factor a step.
const EASING: f64 = 0.1;
/// A hub's diagonal is raised by this share, which is above its rounding. Balances may repeat each other.
const RIDGE: f64 = 1e-14;
/// A curve's narrow pieces would weigh little on the path, reach their limits early, and hold up each step that
/// moves the price past one. So each is given the weight of its node's heaviest pair, but at most this many times
/// its own, since a higher start is further from the optimum.
const MAX_LIFT: f64 = 10.0;
/// A flow below this share of its node's is rounding.
const DUST: f64 = 1e-11;

pub(super) struct Block<'a> {
    pub form: Form<'a>,
    /// The variables, and then the room under each upper limit.
    pub pairs: Pairs,
    /// For each node, and its step.
    pub prices: Vec<f64>,
    steps: Vec<f64>,
    start: Start,
    reduced: Vec<f64>,
    theta: Vec<f64>,
    /// For each smooth variable.
    secants: Vec<Secant>,
    /// The inverse of each sink's diagonal.
    pivots: Vec<f64>,
    root: Vec<f64>,
    least_stiffness: f64,
}

impl<'a> Block<'a> {
    pub fn new(form: Form<'a>) -> Self {
        let (n, nodes) = (form.tails.len(), form.nodes.len());
        Self {
            pairs: Pairs::default(),
            prices: vec![0.0; nodes],
            steps: vec![0.0; nodes],
            start: start(&form),
            reduced: vec![0.0; n],
            theta: vec![0.0; n],
            secants: vec![Secant::default(); form.smooth.len()],
            pivots: vec![0.0; nodes],
            root: Vec::new(),
            least_stiffness: LEAST_STIFFNESS,
            form,
        }
    }

    /// Calls `visit(row, use, worth of that)` for each lane under each limit, at the first point.
    pub fn first_use(&self, mut visit: impl FnMut(usize, f64, f64)) {
        let (form, mut node) = (&self.form, 0);
        for &(variable, row) in &form.links {
            while form.nodes[node].end <= variable {
                node += 1;
            }
            let (k, x) = (variable as usize, self.start.x[variable as usize]);
            visit(row as usize, form.size * x, x * form.gains[k] * self.start.worths[node]);
        }
    }

    /// Makes the first point whole, given about what a unit of each limit is worth. No node is worth less
    /// than `least` for each unit of size.
    pub fn begin(&mut self, worths: &[f64], least: f64) {
        let (form, start) = (&self.form, &mut self.start);
        start.worths.iter_mut().for_each(|worth| *worth = worth.max(form.size * least));
        let (mut x, mut z) = (std::mem::take(&mut start.x), vec![0.0; form.tails.len()]);
        form.links.iter().for_each(|&(k, row)| z[k as usize] += form.size * worths[row as usize]);
        for (at, node) in form.nodes.iter().enumerate() {
            let (mut dearest, arcs) = (0.0f64, node.start as usize..node.kept as usize);
            for k in arcs {
                let offer = form.costs[k].abs() + start.worths[form.tails[k] as usize] + z[k];
                z[k] = offer.max(form.gains[k] * start.worths[at]) / 2.0;
                dearest = dearest.max(z[k] / form.gains[k]);
            }
            // A stock that is as good as endless must not outweigh all else.
            for k in node.kept as usize..node.end as usize {
                z[k] = dearest.max(start.worths[at]) * (start.flows[at] / x[k]).min(1.0);
            }
            let weights = (node.start as usize..node.end as usize).map(|k| x[k] * z[k]);
            let heaviest = weights.fold(0.0, f64::max);
            for k in node.kept as usize..node.end as usize {
                z[k] *= (heaviest / (x[k] * z[k])).min(MAX_LIFT);
            }
            self.prices[at] = if at < form.hubs { 0.25 } else { 0.5 } * start.worths[at];
        }
        for &(k, most) in &form.widths {
            let (own, slack) = (x[k as usize], z[k as usize]);
            x.push(most - own);
            z.push(slack * own / (most - own));
        }
        self.pairs = Pairs::new(x, z);
    }

    /// Finds the reduced costs and `Θ` at the present point. Returns what the point's errors are worth
    /// in money: those of its prices, and those of its balances.
    pub fn linearise(&mut self, limit_prices: &[f64]) -> [f64; 2] {
        let (form, pairs, n) = (&self.form, &self.pairs, self.form.tails.len());
        // Until the end, `theta` holds the stiffness, and `unmet` each dual slack less that of its upper limit.
        let mut unmet = pairs.z[..n].to_vec();
        for (((stiffness, z), x), first) in
            self.theta.iter_mut().zip(&pairs.z).zip(&pairs.x).zip(&pairs.first_stiffness)
        {
            *stiffness = z / x + self.least_stiffness * first;
        }
        for (&(k, _), at) in form.widths.iter().zip(n..) {
            self.theta[k as usize] += pairs.z[at] / pairs.x[at];
            unmet[k as usize] -= pairs.z[at];
        }
        let mut errors = [0.0; 2];
        let (tail_prices, mut balances) = (self.hub_values(&self.prices), vec![0.0; form.hubs + 1]);
        for (at, node) in form.nodes.iter().enumerate() {
            let mut balance = -node.supply;
            for k in node.start as usize..node.end as usize {
                let (tail, gain) = (form.tails[k] as usize, form.gains[k]);
                self.reduced[k] = form.costs[k] + tail_prices[tail] - gain * self.prices[at];
                balance -= gain * pairs.x[k];
                balances[tail] += pairs.x[k];
            }
            match at < form.hubs {
                true => balances[at] += balance,
                false => errors[1] += balance.abs() * self.prices[at].abs(),
            }
        }
        errors[1] += balances.iter().zip(tail_prices).map(|(a, b)| (a * b).abs()).sum::<f64>();
        for &(k, row) in &form.links {
            self.reduced[k as usize] += form.size * limit_prices[row as usize];
        }
        for (&Smooth { variable: k, node, ref curve }, secant) in
            form.smooth.iter().zip(&mut self.secants)
        {
            let price = self.prices[node] - unmet[k];
            let distance = secant.move_to(curve, pairs.x[k], price);
            self.reduced[k] += secant.slope;
            self.theta[k] += secant.bend;
            errors[0] += ((secant.slope + price) * distance).abs();
            unmet[k] = self.reduced[k];
        }
        self.theta.iter_mut().for_each(|theta| *theta = theta.recip());
        let terms = self.reduced.iter().zip(unmet).zip(&pairs.x);
        errors[0] += terms.map(|((reduced, slack), x)| (reduced - slack).abs() * x).sum::<f64>();
        if errors[0] > pairs.slack && self.least_stiffness * pairs.drag() > pairs.slack {
            self.least_stiffness *= EASING;
        }
        errors
    }

    /// The hubs' values, and then 0 for no tail.
    fn hub_values(&self, values: &[f64]) -> Vec<f64> {
        values[..self.form.hubs].iter().copied().chain([0.0]).collect()
    }

    /// Adds its `M` to `ties`, and writes its `U` to `columns`, which holds 0s.
    pub fn factor(&mut self, rows: &Rows, ties: &mut [f64], columns: &mut [f64]) {
        let (form, theta, height) = (&self.form, &self.theta, rows.len());
        let (hubs, size, mut links) = (form.hubs, form.size, &form.links[..]);
        let (mut lower, mut sizes) = (vec![0.0; hubs * hubs], vec![0.0; hubs]);
        // What the node's balance has in common with each hub's, and with each limit.
        let (mut by_hub, mut by_limit) = (Vec::new(), Vec::<(usize, f64)>::new());
        for (at, node) in form.nodes.iter().enumerate() {
            let mut diagonal: f64 = theta[node.kept as usize..node.end as usize].iter().sum();
            by_hub.clear();
            by_limit.clear();
            for k in node.start as usize..node.kept as usize {
                let (tail, gain) = (form.tails[k] as usize, form.gains[k]);
                diagonal += gain * gain * theta[k];
                sizes[tail] += theta[k];
                by_hub.push((tail, gain * theta[k]));
                let own;
                (own, links) =
                    links.split_at(links.iter().take_while(|link| link.0 as usize == k).count());
                for (count, &(_, row)) in own.iter().enumerate() {
                    let (row, entry) = (row as usize, size * theta[k]);
                    columns[tail * height + row] += entry;
                    (own[..=count].iter())
                        .for_each(|other| ties[rows.entry(row, other.1 as usize)] += size * entry);
                    match by_limit.iter_mut().find(|known| known.0 == row) {
                        Some(known) => known.1 += gain * entry,
                        None => by_limit.push((row, gain * entry)),
                    }
                }
            }
            if at < hubs {
                sizes[at] += diagonal;
                by_hub
                    .iter()
                    .for_each(|&(hub, entry)| lower[hub.min(at) * hubs + hub.max(at)] -= entry);
                by_limit.iter().for_each(|&(row, entry)| columns[at * height + row] -= entry);
                continue;
            }
            let pivot = if diagonal > 0.0 { diagonal.recip() } else { 0.0 };
            self.pivots[at] = pivot;
            for &(hub, entry) in &by_hub {
                let share = entry * pivot;
                for &(other, entry) in by_hub.iter().filter(|other| other.0 >= hub) {
                    lower[hub * hubs + other] -= share * entry;
                }
                by_limit
                    .iter()
                    .for_each(|&(row, entry)| columns[hub * height + row] -= share * entry);
            }
            for (count, &(row, entry)) in by_limit.iter().enumerate() {
                for &(other, second) in &by_limit[..=count] {
                    ties[rows.entry(row, other)] -= entry * pivot * second;
                }
            }
        }
        (0..hubs).for_each(|hub| lower[hub * hubs + hub] += sizes[hub] * (1.0 + RIDGE));
        dense::cholesky(&mut lower, hubs);
        let columns = MatMut::from_column_major_slice_mut(columns, height, hubs);
        linalg::solve_lower(
            MatRef::from_column_major_slice(&lower, hubs, hubs),
            columns.transpose_mut(),
        );
        self.root = lower;
    }

    /// Turns the `r` in `dx` into the step from `x`.
    fn solve(&mut self, x: &[f64], dx: &mut [f64], limit_steps: Option<&[f64]>) {
        let (form, theta, hubs) = (&self.form, &self.theta, self.form.hubs);
        if let Some(steps) = limit_steps {
            form.links
                .iter()
                .for_each(|&(k, row)| dx[k as usize] += form.size * steps[row as usize]);
        }
        let (n, steps, pivots) = (dx.len().min(theta.len()), &mut self.steps[..], &self.pivots[..]);
        let (dx, x, theta) = (&mut dx[..n], &x[..n], &theta[..n]);
        let (heads, tails, gains) = (&form.heads[..n], &form.tails[..n], &form.gains[..n]);
        // Nodes have so few variables, and such different numbers of them, that flat passes beat a loop for each.
        steps.iter_mut().zip(&form.nodes).for_each(|(balance, node)| *balance = -node.supply);
        for k in 0..n {
            dx[k] *= -theta[k];
            steps[heads[k] as usize] -= gains[k] * (x[k] + dx[k]);
        }
        let mut sums: Vec<_> = steps[..hubs].iter().copied().chain([0.0]).collect();
        steps.iter_mut().zip(pivots).for_each(|(step, pivot)| *step *= pivot);
        for k in form.sent.iter().map(|&k| k as usize) {
            sums[tails[k] as usize] +=
                x[k] + dx[k] + gains[k] * theta[k] * steps[heads[k] as usize];
        }
        dense::solve(&self.root, &mut sums[..hubs]);
        steps[..hubs].copy_from_slice(&sums[..hubs]);
        for k in form.sent.iter().map(|&k| k as usize) {
            let head = heads[k] as usize;
            steps[head] += gains[k] * theta[k] * sums[tails[k] as usize] * pivots[head];
        }
        for k in 0..n {
            dx[k] -= theta[k] * (sums[tails[k] as usize] - gains[k] * steps[heads[k] as usize]);
        }
    }

    /// The step towards the pairs' aim, if the limits' prices change by so much or not at all. It is left in `dx`.
    fn respond(&mut self, limit_steps: Option<&[f64]>, dx: &mut [f64]) {
        let (pairs, n) = (std::mem::take(&mut self.pairs), self.form.tails.len());
        (dx.iter_mut().zip(&self.reduced).zip(&pairs.aim)).for_each(|((dx, r), aim)| *dx = r - aim);
        (self.form.widths.iter().zip(&pairs.aim[n..]))
            .for_each(|(own, aim)| dx[own.0 as usize] += aim);
        self.solve(&pairs.x, dx, limit_steps);
        self.pairs = pairs;
    }

    fn add_use(&self, x: &[f64], dx: &[f64], used: &mut [f64]) {
        for &(k, row) in &self.form.links {
            used[row as usize] += self.form.size * (x[k as usize] + dx[k as usize]);
        }
    }

    pub fn add_present_use(&self, used: &mut [f64]) {
        self.form
            .links
            .iter()
            .for_each(|&(k, row)| used[row as usize] += self.form.size * self.pairs.x[k as usize]);
    }

    /// Adds what it would use of each limit if their prices stayed as they are.
    pub fn offer(&mut self, used: &mut [f64]) {
        let mut dx = std::mem::take(&mut self.pairs.dx);
        self.respond(None, &mut dx);
        self.add_use(&self.pairs.x, &dx, used);
        self.pairs.dx = dx;
    }

    /// Finds its step, given that of the limits' prices.
    pub fn follow(&mut self, limit_steps: &[f64]) -> Reach {
        let (mut dx, n) = (std::mem::take(&mut self.pairs.dx), self.form.tails.len());
        self.respond(Some(limit_steps), &mut dx);
        (self.form.widths.iter().zip(n..)).for_each(|(own, at)| dx[at] = -dx[own.0 as usize]);
        self.pairs.dx = dx;
        self.pairs.complete()
    }

    pub fn advance(&mut self, lengths: Lengths) {
        self.pairs.advance(lengths);
        self.prices
            .iter_mut()
            .zip(&self.steps)
            .for_each(|(price, step)| *price += lengths.dual * step);
    }

    /// A copy of the point. If `cleans`, each variable that is on its way to a limit is at it.
    pub fn point(&self, cleans: bool) -> Vec<f64> {
        let (pairs, n) = (&self.pairs, self.form.tails.len());
        let own = |k: usize| if cleans && pairs.is_vanishing(k) { 0.0 } else { pairs.x[k] };
        let mut x: Vec<_> = (0..n).map(own).collect();
        for (&(k, most), at) in self.form.widths.iter().zip(n..) {
            x[k as usize] = if cleans && pairs.is_vanishing(at) { most } else { x[k as usize] };
        }
        x
    }

    /// As [`offer`](Self::offer), for the least change to a point that keeps its balances.
    pub fn offer_mending(&mut self, x: &[f64], used: &mut [f64]) {
        let mut dx = vec![0.0; x.len()];
        self.solve(x, &mut dx, None);
        self.add_use(x, &dx, used);
    }

    /// Makes that change. A variable at 0 stays there, unless the balances need half of what it had.
    pub fn mend(&mut self, x: &mut [f64], limit_steps: &[f64]) {
        let mut dx = vec![0.0; x.len()];
        self.solve(x, &mut dx, Some(limit_steps));
        for (k, (x, dx)) in x.iter_mut().zip(dx).enumerate() {
            *x = if *x > 0.0 || dx > 0.5 * self.pairs.x[k] { (*x + dx).max(0.0) } else { 0.0 };
        }
        self.form.widths.iter().for_each(|&(k, most)| x[k as usize] = x[k as usize].min(most));
    }

    pub fn plan(&self, x: &[f64]) -> Plan {
        let nodes = self.form.nodes.iter().zip(&self.start.flows);
        let arcs = nodes.flat_map(|(node, flow)| {
            (node.start as usize..node.kept as usize).filter(move |&k| x[k] > DUST * flow)
        });
        let lanes = arcs.filter(|&k| self.form.lanes[k] != NO_LANE);
        Plan::new(lanes.map(|k| (self.form.lanes[k] as usize, x[k])))
    }
}
