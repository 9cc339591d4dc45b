//! The shipments on a map, which needs no tiles: it has only the places and a grid of degrees.
//!
//! A degree of longitude is drawn `cos(middle latitude)` as long as one of latitude, so distances are
//! nearly true across a country.

use hedgeflow_model::{Location, Site};
use hedgeflow_optimizer::Summary;

use super::{Chart, ROW, Scale, WIDTH, short, text_width};
use crate::format::{self, amount, count};
use crate::tables::largest;

/// The most shipments and places that are drawn, and the most names.
const MOST_FLOWS: usize = 2000;
const MOST_PLACES: usize = 3000;
const MOST_NAMES: usize = 40;
const COLOURS: usize = 8;
/// The least and greatest height, and the room for the degrees at the left and below.
const HEIGHTS: (f64, f64) = (260.0, 620.0);
const MARGINS: (f64, f64) = (64.0, 22.0);
/// The room between the outermost places and the frame.
const PADDING: f64 = 30.0;
/// A map covers at least this many degrees, which is about a kilometre.
const LEAST_SPAN: f64 = 0.01;

/// The scales for longitudes, counted east from `west`, and for latitudes.
struct Projection {
    west: f64,
    across: Scale,
    down: Scale,
}

impl Projection {
    fn covering(locations: &[Location]) -> Self {
        // The map starts after the widest stretch of longitudes with no place, which may not be the date line.
        let mut longitudes: Vec<f64> =
            locations.iter().map(|at| at.longitude.rem_euclid(360.0)).collect();
        longitudes.sort_by(f64::total_cmp);
        let round = longitudes
            .iter()
            .copied()
            .zip(longitudes.iter().copied().skip(1).chain([longitudes[0] + 360.0]));
        let (east, west) =
            round.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0))).unwrap_or_default();
        let [south, north] = locations.iter().fold([90.0f64, -90.0], |[low, high], at| {
            [low.min(at.latitude), high.max(at.latitude)]
        });
        let (wide, narrowing) =
            (360.0 - (west - east), (0.5 * (south + north)).to_radians().cos().max(0.1));
        let room = [WIDTH - MARGINS.0, HEIGHTS.1 - MARGINS.1].map(|room| room - 2.0 * PADDING);
        let each = (room[0] / (wide * narrowing).max(LEAST_SPAN))
            .min(room[1] / (north - south).max(LEAST_SPAN));
        let height = (each * (north - south) + 2.0 * PADDING).max(HEIGHTS.0 - MARGINS.1);
        let around = |middle: f64, length: f64| [middle - 0.5 * length, middle + 0.5 * length];
        Self {
            west,
            across: Scale {
                values: around(west + 0.5 * wide, (WIDTH - MARGINS.0) / each / narrowing),
                positions: [MARGINS.0, WIDTH],
            },
            down: Scale {
                values: around(0.5 * (south + north), height / each),
                positions: [height, 0.0],
            },
        }
    }

    fn at(&self, location: Location) -> (f64, f64) {
        // Rounding must not send the westernmost place round the world.
        let east = (location.longitude - self.west + 1e-9).rem_euclid(360.0);
        (self.across.at(self.west + east), self.down.at(location.latitude))
    }

    fn draw_grid(&self, chart: &mut Chart) {
        let (bottom, degrees) = (self.down.positions[0], |value: f64, letters: [&str; 2]| {
            let value = (value * 1e6).round() / 1e6;
            format!(
                "{}°{}",
                value.abs(),
                if value == 0.0 || value.abs() == 180.0 {
                    ""
                } else {
                    letters[usize::from(value < 0.0)]
                }
            )
        });
        chart.bar("sea", [MARGINS.0, WIDTH], [0.0, bottom], String::new());
        for (x, _) in self.across.ticks().filter(|tick| tick.0 < WIDTH - 40.0) {
            chart.line("grid", [(x, 0.0), (x, bottom + 3.0)]);
            chart.label(
                "middle faint",
                x,
                bottom + 13.0,
                degrees((self.across.value_at(x) + 180.0).rem_euclid(360.0) - 180.0, ["E", "W"]),
            );
        }
        for (y, _) in self.down.ticks().filter(|tick| {
            (8.0..bottom - 4.0).contains(&tick.0) && self.down.value_at(tick.0).abs() <= 90.0
        }) {
            chart.line("grid", [(MARGINS.0 - 3.0, y), (WIDTH, y)]);
            chart.label(
                "end faint",
                MARGINS.0 - 6.0,
                y,
                degrees(self.down.value_at(y), ["N", "S"]),
            );
        }
    }
}

pub(crate) fn map(summary: &Summary) -> Option<Chart> {
    let (problem, m) = (summary.problem(), summary.problem().sources().len());
    let sources = problem.sources().iter().map(|source| source.location);
    let locations: Vec<_> = sources
        .chain(problem.destinations().iter().map(|destination| destination.location))
        .collect();
    let known: Vec<Location> = locations.iter().flatten().copied().collect();
    let projection = Projection::covering(Some(&known).filter(|known| known.len() > 1)?);
    let point = |site: Site| locations[site.among(m)].map(|location| projection.at(location));
    let shipments = summary.evaluation().plan().lanes(problem);
    let (mut sent, mut traffic) = (vec![0.0; locations.len()], vec![0.0; locations.len()]);
    for (lane, quantity) in &shipments {
        sent[lane.origin().among(m)] += quantity;
        [lane.origin(), lane.end()].iter().for_each(|site| traffic[site.among(m)] += quantity);
    }
    let located: Vec<_> = shipments
        .iter()
        .filter_map(|(lane, quantity)| {
            Some((lane, *quantity, point(lane.origin())?, point(lane.end())?))
        })
        .collect();
    let quantities: Vec<f64> = located.iter().map(|flow| flow.1).collect();
    let (drawn, most) =
        (largest(&quantities, MOST_FLOWS), quantities.iter().copied().fold(0.0, f64::max));

    let mut caption = String::from(
        "A square is a source and a dot a destination. A line is thicker for more units, and has the colour of the place that sends them.",
    );
    if drawn.len() < located.len() {
        caption += &format!(" Only the {} are drawn.", count(drawn.len(), "largest shipment"));
    }
    if known.len() < locations.len() {
        caption += &format!(
            " It leaves out {} with no coordinates.",
            count(locations.len() - known.len(), "place")
        );
    }
    let mut chart =
        Chart::new("map", "The plan on a map", caption, projection.down.positions[0] + MARGINS.1);
    projection.draw_grid(&mut chart);
    let senders = largest(&sent, COLOURS);
    let colour = |place: usize| {
        senders
            .iter()
            .position(|&sender| sender == place && sent[place] > 0.0)
            .map_or("rest".into(), |rank| format!("c{rank}"))
    };
    // The more lines there are, the thinner each must be.
    let thickest = (60.0 / (drawn.len() as f64).sqrt()).clamp(3.0, 9.0);
    for (lane, quantity, from, to) in drawn.iter().map(|&at| located[at]) {
        let length = (to.0 - from.0).hypot(to.1 - from.1).max(1e-9);
        let half = 0.5 * (thickest * (quantity / most).sqrt()).max(0.7) / length;
        let (dx, dy) = ((from.1 - to.1) * half, (to.0 - from.0) * half);
        let corner =
            |(x, y): (f64, f64), side: f64| format!("{:.1} {:.1}", x + side * dx, y + side * dy);
        let outline = format!(
            "M{}L{}L{}L{}Z",
            corner(from, 1.0),
            corner(to, 1.0),
            corner(to, -1.0),
            corner(from, -1.0)
        );
        let [origin, end] =
            [lane.origin(), lane.end()].map(|site| format::name(problem.name_of(site), 80));
        let by = problem
            .lanes()
            .mode(lane)
            .map_or(String::new(), |mode| format!(" by {}", format::name(mode, 40)));
        chart.shape(
            format!("route {}", colour(lane.origin().among(m))),
            outline,
            format!("{origin} to {end}{by}: {}", amount(quantity)),
        );
    }

    // Sources come first, and then the busiest.
    let mut sites: Vec<Site> =
        (0..m).map(Site::Source).chain((0..locations.len() - m).map(Site::Destination)).collect();
    sites.sort_by(|a, b| {
        (a.among(m) >= m)
            .cmp(&(b.among(m) >= m))
            .then(traffic[b.among(m)].total_cmp(&traffic[a.among(m)]))
    });
    let places: Vec<_> =
        sites.into_iter().filter_map(|site| Some((site, point(site)?))).take(MOST_PLACES).collect();
    let radius = (30.0 / (places.len() as f64).sqrt()).clamp(1.2, 3.5);
    for &(site, (x, y)) in places.iter().rev() {
        let hint = format::name(problem.name_of(site), 80);
        match site {
            Site::Source(i) => chart.bar(
                &format!("site {}", colour(i)),
                [x - 5.0, x + 5.0],
                [y - 5.0, y + 5.0],
                hint,
            ),
            Site::Destination(_) => chart.shape(
                "node",
                format!("M{:.1} {y:.1}a{radius:.1} {radius:.1} 0 1 0 0 .01Z", x + radius),
                hint,
            ),
        }
    }
    let named = places.iter().take(MOST_NAMES.max(if places.len() > 4 * MOST_NAMES {
        0
    } else {
        places.len()
    }));
    add_names(&mut chart, named.map(|&(site, point)| (short(problem.name_of(site)), point)));
    Some(chart)
}

/// Puts each name beside its place, on a side where it meets no earlier name and stays in the frame.
fn add_names(chart: &mut Chart, places: impl Iterator<Item = (String, (f64, f64))>) {
    let (mut taken, bottom) = (Vec::<(f64, f64, f64)>::new(), chart.height - MARGINS.1);
    for (name, (x, y)) in places {
        let width = text_width(&name);
        let is_free = |&(_, _, left): &(&str, f64, f64)| {
            let meets = |other: &(f64, f64, f64)| {
                left < other.1 + 4.0
                    && other.0 < left + width + 4.0
                    && (y - other.2).abs() < 0.9 * ROW
            };
            left >= MARGINS.0 && left + width <= WIDTH && y < bottom && !taken.iter().any(meets)
        };
        if let Some((class, anchor, left)) =
            [("haloed", x + 8.0, x + 8.0), ("haloed end", x - 8.0, x - 8.0 - width)]
                .into_iter()
                .find(is_free)
        {
            taken.push((left, left + width, y));
            chart.label(class, anchor, y, name);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_on_both_sides_of_the_date_line_stay_together_and_in_the_frame() {
        let [auckland, apia] =
            [(-36.8, 174.8), (-13.8, -171.8)].map(|at| Location::new(at.0, at.1));
        let projection = Projection::covering(&[apia, auckland]);
        let (west, east) = (projection.at(auckland), projection.at(apia));
        assert!(
            MARGINS.0 < west.0
                && west.0 < east.0
                && east.0 < WIDTH
                && 0.0 < east.1
                && east.1 < west.1
        );
        let slope = (west.1 - east.1) / (east.0 - west.0);
        assert!((slope - 23.0 / 13.4 / 25.3f64.to_radians().cos()).abs() < 1e-6);
    }
}
