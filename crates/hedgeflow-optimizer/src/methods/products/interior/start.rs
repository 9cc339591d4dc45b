//! A first point for one product. It need keep to no balance: it only has each quantity and each
//! price at about its right size.

use super::form::Form;

/// Flows are passed up this many tiers. Any deeper lane starts at a typical flow.
const TIERS: usize = 4;

pub(super) struct Start {
    /// For each variable.
    pub x: Vec<f64>,
    /// For each node: what passes through it, and what a unit is worth there.
    pub flows: Vec<f64>,
    pub worths: Vec<f64>,
}

fn mean_size(values: impl Iterator<Item = f64>) -> Option<f64> {
    let sizes = values.map(f64::abs).filter(|size| size.is_normal());
    let (sum, count) = sizes.fold((0.0, 0.0), |(sum, count), size| (sum + size, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// Each destination is half supplied, evenly over its lanes, and each hub passes on what it is asked for.
pub(super) fn start(form: &Form) -> Start {
    let (hubs, nodes) = (form.hubs, &form.nodes);
    let asked = (nodes.iter().zip(&form.guesses)).map(|(node, own)| own.0 - node.supply.min(0.0));
    let typical =
        mean_size(asked).or(mean_size(nodes.iter().map(|node| node.supply))).unwrap_or(1.0);
    let price = mean_size(form.guesses.iter().map(|guess| guess.1))
        .or(mean_size(form.costs.iter().copied()))
        .unwrap_or(1.0);
    let mut most = vec![f64::INFINITY; form.tails.len()];
    form.widths.iter().for_each(|&(variable, width)| most[variable as usize] = width);
    let mut start = Start {
        x: vec![0.0; most.len()],
        flows: vec![0.0; nodes.len()],
        worths: form.guesses.iter().map(|own| if own.1 > 0.0 { own.1 } else { price }).collect(),
    };
    // What leaves each hub, and its worth.
    let mut leaving = vec![(0.0, 0.0); hubs + 1];
    for tier in 0..TIERS {
        let sent = std::mem::replace(&mut leaving, vec![(0.0, 0.0); hubs + 1]);
        for (at, node) in nodes.iter().enumerate() {
            let (arcs, own) =
                (node.start as usize..node.kept as usize, node.kept as usize..node.end as usize);
            let (out, value) = if at < hubs { sent[at] } else { (0.0, 0.0) };
            if tier == 0 || at < hubs {
                let quantity = form.guesses[at].0 + node.supply.max(0.0) + out;
                let quantity = if quantity > 0.0 { quantity } else { typical };
                own.clone().for_each(|k| start.x[k] = 0.5 * most[k].min(quantity));
                let flow =
                    if at < hubs { out } else { start.x[own].iter().sum() } - node.supply.min(0.0);
                start.flows[at] = if flow > 0.0 { flow } else { typical };
                let each = start.flows[at] / arcs.len() as f64;
                arcs.clone().for_each(|k| start.x[k] = (each / form.gains[k]).min(0.5 * most[k]));
                if out > 0.0 {
                    start.worths[at] = form.guesses[at].1.max(value / out);
                }
            }
            for k in arcs {
                let tail = &mut leaving[form.tails[k] as usize];
                *tail =
                    (tail.0 + start.x[k], tail.1 + start.x[k] * form.gains[k] * start.worths[at]);
            }
        }
    }
    start
}
