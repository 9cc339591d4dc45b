//! Charts, as shapes and labels for the template to draw.

mod bars;
mod convergence;
mod flows;
mod frontier;
mod levels;
mod map;
mod prices;
mod spread;
mod tiers;

pub(crate) use bars::bars;
pub(crate) use convergence::convergence;
pub(crate) use flows::flows;
pub(crate) use frontier::frontier;
pub(crate) use levels::levels;
pub(crate) use map::map;
pub(crate) use prices::prices;
pub(crate) use spread::spread;
pub(crate) use tiers::tiers;

use crate::format::{self, decimals, fixed};

pub(crate) const WIDTH: f64 = 820.0;
/// The height of a row with one label.
const ROW: f64 = 20.0;
/// The room for a name.
const NAME: f64 = 180.0;

pub(crate) struct Chart {
    pub id: &'static str,
    pub title: &'static str,
    pub caption: String,
    pub height: f64,
    pub shapes: Vec<Shape>,
    pub labels: Vec<Label>,
}

pub(crate) struct Shape {
    pub class: String,
    pub outline: String,
    /// Shown under the pointer.
    pub hint: String,
}

pub(crate) struct Label {
    pub class: &'static str,
    pub x: f64,
    pub y: f64,
    pub text: String,
}

/// The most room that a text takes in any common font, judging each letter by its kind.
fn text_width(text: &str) -> f64 {
    let room = |c: char| match c {
        'W' | 'M' | 'w' | 'm' | '@' | '%' | '<' | '>' | '=' | '+' | '#' | '&' | '~' | '^' => 12.0,
        'A'..='Z' => 9.5,
        ' ' | 'i' | 'l' | 'j' | 't' | 'f' | 'r' | '.' | ',' | '-' => 5.0,
        _ if c.is_ascii() => 7.7,
        _ => 13.0,
    };
    text.chars().map(room).sum()
}

fn cut_to(name: &str, room: f64) -> String {
    (2..=32)
        .rev()
        .map(|width| format::name(name, width))
        .find(|cut| text_width(cut) <= room)
        .unwrap_or_default()
}

/// A name cut to fit [`NAME`].
fn short(name: &str) -> String {
    cut_to(name, NAME - 10.0)
}

/// What passes through a node, in few characters, where `all` passes through the chart.
fn total(units: f64, all: f64) -> String {
    let decimals = if all >= 100.0 && units >= 10.0 { 0 } else { decimals(&[units]) };
    if units >= 1e6 || decimals > 4 { format!("{units:.1e}") } else { fixed(units, decimals) }
}

/// Maps values to positions.
#[derive(Clone, Copy)]
struct Scale {
    values: [f64; 2],
    positions: [f64; 2],
}

impl Scale {
    /// Covers the values, with some room if they are all the same.
    fn covering(values: impl IntoIterator<Item = f64>, positions: [f64; 2]) -> Self {
        let [low, high] =
            values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
                [low.min(value), high.max(value)]
            });
        let room = if high - low > 1e-7 * high.abs() {
            0.0
        } else if high == 0.0 {
            1.0
        } else {
            0.01 * high.abs()
        };
        Self { values: [low - room, high + room], positions }
    }

    fn at(&self, value: f64) -> f64 {
        self.positions[0]
            + (self.positions[1] - self.positions[0]) * (value - self.values[0])
                / (self.values[1] - self.values[0])
    }

    fn value_at(&self, position: f64) -> f64 {
        Self { values: self.positions, positions: self.values }.at(position)
    }

    /// Round values, at least a fifth of the range apart, with their labels.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let least = (self.values[1] - self.values[0]) / 6.0;
        let power = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|digit| digit * power)
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or(10.0 * power);
        let decimals = (-(step * 1.001).log10().floor()).clamp(0.0, 12.0) as usize;
        let values = (0..8)
            .map(move |k| ((self.values[0] / step).ceil() + f64::from(k)) * step)
            .filter(|&value| value <= self.values[1]);
        values.map(move |value| {
            (
                self.at(value),
                if step >= 1e9 { format!("{value:.3e}") } else { fixed(value, decimals) },
            )
        })
    }
}

impl Chart {
    fn new(id: &'static str, title: &'static str, caption: impl Into<String>, height: f64) -> Self {
        Self { id, title, caption: caption.into(), height, shapes: Vec::new(), labels: Vec::new() }
    }

    fn shape(&mut self, class: impl Into<String>, outline: String, hint: String) {
        self.shapes.push(Shape { class: class.into(), outline, hint });
    }

    fn bar(&mut self, class: &str, [left, right]: [f64; 2], [top, bottom]: [f64; 2], hint: String) {
        self.shape(class, format!("M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}Z"), hint);
    }

    /// A curved band of this width, whose upper edge runs between these heights.
    fn band(
        &mut self,
        class: String,
        [left, right]: [f64; 2],
        [start, end]: [f64; 2],
        width: f64,
        hint: String,
    ) {
        let (middle, low_start, low_end) =
            (0.5 * (left + right), start + width.max(0.6), end + width.max(0.6));
        let outline = format!(
            "M{left:.1} {start:.1}C{middle:.1} {start:.1} {middle:.1} {end:.1} {right:.1} {end:.1}V{low_end:.1}C{middle:.1} {low_end:.1} {middle:.1} {low_start:.1} {left:.1} {low_start:.1}Z"
        );
        self.shape(class, outline, hint);
    }

    fn line(&mut self, class: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let points: Vec<_> = points.into_iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
        self.shape(class, format!("M{}", points.join("L")), String::new());
    }

    fn label(&mut self, class: &'static str, x: f64, y: f64, text: impl Into<String>) {
        self.labels.push(Label { class, x, y, text: text.into() });
    }

    /// Upright grid lines, labelled below.
    fn axis(&mut self, scale: &Scale, [top, bottom]: [f64; 2]) {
        for (x, text) in scale.ticks() {
            self.line("grid", [(x, top), (x, bottom + 3.0)]);
            self.label("middle faint", x, bottom + 13.0, text);
        }
    }
}
