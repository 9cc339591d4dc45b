//! Where a place lies on the Earth.

use crate::{Invalid, Place};

/// The Earth's mean radius.
const RADIUS_KM: f64 = 6371.0;

/// A latitude and a longitude, in degrees.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Location {
    /// From −90 to 90, with north above 0.
    pub latitude: f64,
    /// From −180 to 360, with east above 0.
    pub longitude: f64,
}

impl Location {
    /// At these degrees.
    pub fn new(latitude: f64, longitude: f64) -> Self {
        Self { latitude, longitude }
    }

    /// The distance along a great circle, by the haversine formula:
    /// `sin²(angle / 2) = sin²(Δlatitude / 2) + cos latitude₁ · cos latitude₂ · sin²(Δlongitude / 2)`.
    pub fn km_to(self, other: Self) -> f64 {
        let haversine = |degrees: f64| (0.5 * degrees.to_radians()).sin().powi(2);
        let narrowing = self.latitude.to_radians().cos() * other.latitude.to_radians().cos();
        let sum = haversine(other.latitude - self.latitude)
            + narrowing * haversine(other.longitude - self.longitude);
        2.0 * RADIUS_KM * sum.sqrt().min(1.0).asin()
    }

    pub(crate) fn validate(self, place: Place, faults: &mut Invalid) {
        for (field, degrees, least, most) in
            [("latitude", self.latitude, -90.0, 90.0), ("longitude", self.longitude, -180.0, 360.0)]
        {
            if faults.number(place, field, degrees) && !(least..=most).contains(&degrees) {
                faults.add(
                    place,
                    field,
                    format_args!("{degrees} is not from {least} to {most} degrees"),
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_shares_of_the_circumference() {
        let circumference = std::f64::consts::TAU * RADIUS_KM;
        for (from, to, share) in [
            ((0.0, 7.0), (90.0, 0.0), 0.25),
            ((0.0, 179.0), (0.0, -179.0), 2.0 / 360.0),
            ((60.0, 10.0), (60.0, 190.0), 1.0 / 6.0),
            ((30.0, 0.0), (-30.0, 180.0), 0.5),
        ] {
            let km = Location::new(from.0, from.1).km_to(Location::new(to.0, to.1));
            assert!((km / circumference - share).abs() < 1e-8, "{from:?} to {to:?}: {km}");
        }
    }
}
