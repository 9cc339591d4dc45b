//! What the first point needs to know of all the products, whoever holds them.

use super::block::Block;
use super::form::Form;
use crate::party::Party;

#[derive(Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Census {
    /// In all, and in any one product.
    pub hubs: usize,
    pub most_hubs: usize,
    pub variables: usize,
    /// Whether any form has kinks, and whether all are exact.
    pub has_kinks: bool,
    pub is_exact: bool,
}

impl Census {
    pub fn of(forms: &[Form]) -> Self {
        let one = |form: &Form| Self {
            hubs: form.hubs,
            most_hubs: form.hubs,
            variables: form.tails.len(),
            has_kinks: form.has_kinks,
            is_exact: form.is_exact,
        };
        let none = Self { hubs: 0, most_hubs: 0, variables: 0, has_kinks: false, is_exact: true };
        forms.iter().map(one).fold(none, Self::add)
    }

    pub fn add(self, other: Self) -> Self {
        Self {
            hubs: self.hubs + other.hubs,
            most_hubs: self.most_hubs.max(other.most_hubs),
            variables: self.variables + other.variables,
            has_kinks: self.has_kinks || other.has_kinks,
            is_exact: self.is_exact && other.is_exact,
        }
    }
}

/// For each row: what the first point uses, the worth of that, and the least that a lane uses. And then the
/// highest worth of a unit on any lane.
pub(super) fn first_uses(party: Party, blocks: &[Block], rows: usize) -> (Vec<[f64; 3]>, f64) {
    let add = |sum: &mut [f64; 3], own: [f64; 3]| {
        *sum = [sum[0] + own[0], sum[1] + own[1], sum[2].min(own[2])];
    };
    let (mut firsts, mut highest) = (vec![[0.0, 0.0, f64::INFINITY]; rows], 0.0f64);
    for block in blocks {
        block.first_use(|row, used, worth| {
            add(&mut firsts[row], [used, worth, used]);
            highest = highest.max(worth / used);
        });
    }
    party.reduce((firsts, highest), |(mut firsts, highest), other| {
        firsts.iter_mut().zip(other.0).for_each(|(sum, own)| add(sum, own));
        (firsts, highest.max(other.1))
    })
}
