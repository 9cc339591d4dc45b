//! Makes a plan sparse: where costs tie, the lanes in use may form cycles.

use super::graph::Arc;
use crate::trees::Trees;

/// Pushes flow round each cycle of free arcs, the way that costs no more, until one reaches a bound.
pub(super) fn cancel_cycles(arcs: &mut [Arc], nodes: usize) {
    let mut trees = Trees::new(nodes);
    if arcs
        .iter()
        .filter(|arc| arc.is_free())
        .all(|arc| trees.join(arc.from as usize, arc.to as usize, 0.0))
    {
        return;
    }
    // The arc from each node towards the root of its tree.
    let mut up: Vec<Option<usize>> = vec![None; nodes];
    let mut cycle = Vec::new();
    for at in 0..arcs.len() {
        if !arcs[at].is_free() {
            continue;
        }
        let (from, mut node) = (arcs[at].from as usize, arcs[at].to as usize);
        make_root(from, &mut up, arcs);
        cycle.clear();
        cycle.push((at, from));
        while let Some(arc) = up[node] {
            cycle.push((arc, node));
            node = arcs[arc].other(node);
        }
        if node == from {
            push_round(&cycle, arcs);
            cycle.iter().filter(|step| !arcs[step.0].is_free()).for_each(|step| up[step.1] = None);
        }
        up[from] = arcs[at].is_free().then_some(at);
    }
}

fn make_root(mut node: usize, up: &mut [Option<usize>], arcs: &[Arc]) {
    let mut down = None;
    while let Some(arc) = std::mem::replace(&mut up[node], down) {
        (node, down) = (arcs[arc].other(node), Some(arc));
    }
}

/// Each step of `cycle` is an arc and the node that it is left from.
fn push_round(cycle: &[(usize, usize)], arcs: &mut [Arc]) {
    let direction = |arc: &Arc, node: usize| if arc.from as usize == node { 1.0 } else { -1.0 };
    let cost: f64 =
        cycle.iter().map(|&(at, node)| direction(&arcs[at], node) * arcs[at].cost).sum();
    let way = if cost > 0.0 { -1.0 } else { 1.0 };
    let amount = cycle
        .iter()
        .map(|&(at, node)| arcs[at].room(way * direction(&arcs[at], node) > 0.0))
        .fold(f64::INFINITY, f64::min);
    for &(at, node) in cycle {
        let amount = way * direction(&arcs[at], node) * amount;
        arcs[at].push(amount);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::numbers;

    #[test]
    fn cancelling_cycles_keeps_the_levels_and_leaves_a_forest_that_costs_no_more() {
        for seed in 0..30 {
            let mut draw = numbers(seed);
            let arc = |lane: u32| Arc {
                from: lane / 5,
                to: 4 + lane % 5,
                lane,
                cost: draw(),
                capacity: 1.5,
                flow: draw(),
            };
            let mut arcs: Vec<Arc> = (0..20).map(arc).collect();
            let totals = |arcs: &[Arc]| {
                let through = |node| {
                    arcs.iter()
                        .filter(|arc| arc.from == node || arc.to == node)
                        .map(|arc| arc.flow)
                        .sum()
                };
                (
                    (0..9).map(through).collect::<Vec<f64>>(),
                    arcs.iter().map(|arc| arc.cost * arc.flow).sum::<f64>(),
                )
            };
            let before = totals(&arcs);
            cancel_cycles(&mut arcs, 9);
            let (after, mut trees) = (totals(&arcs), Trees::new(9));
            assert!(
                before.0.iter().zip(after.0).all(|(before, after)| (before - after).abs() < 1e-12)
            );
            assert!(after.1 <= before.1);
            assert!(arcs.iter().filter(|arc| arc.is_free()).all(|arc| trees.join(
                arc.from as usize,
                arc.to as usize,
                0.0
            )));
        }
    }
}
