//! A bar for each of a few names, under one or more headings.

use super::{Chart, NAME, ROW, Scale, WIDTH, short};
use crate::format::{self, decimals, fixed};

/// A heading, the class of its colour, and each name with its figure.
pub(crate) type Group<'a> = (&'a str, &'a str, Vec<(&'a str, f64)>);

pub(crate) fn bars(
    id: &'static str,
    title: &'static str,
    caption: String,
    groups: &[Group],
) -> Option<Chart> {
    let all: Vec<_> = groups.iter().flat_map(|group| &group.2).map(|place| place.1).collect();
    let scale = Scale::covering(all.iter().copied().chain([0.0]), [NAME + 12.0, WIDTH - 150.0]);
    let mut chart = Chart::new(id, title, caption, ROW * (all.len() + groups.len()) as f64);
    let mut y = -0.5 * ROW;
    for (heading, class, places) in groups {
        y += ROW;
        chart.label("faint", NAME + 12.0, y, *heading);
        for &(name, price) in places {
            y += ROW;
            chart.label("end", NAME, y, short(name));
            chart.bar(
                class,
                [scale.at(0.0), scale.at(price)],
                [y - 6.0, y + 6.0],
                format::name(name, 200),
            );
            chart.label("", scale.at(price.max(0.0)) + 6.0, y, fixed(price, decimals(&all)));
        }
    }
    (!all.is_empty()).then_some(chart)
}
