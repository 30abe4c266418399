//! The tempi that a search may consider.

use ictus_data::{Error, Result};
use std::ops::RangeInclusive;

/// No method looks outside these, in BPM.
pub const LIMITS: RangeInclusive<f64> = 30.0..=300.0;
/// The music may stray from a known tempo by this factor.
const KNOWN_SLACK: f64 = 1.08;
/// A period this near a whole number of frames is that number.
const ROUNDING_SLACK: f64 = 1e-6;

/// What the user says about the tempo, in BPM. A bound left open is the method's own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TempoBounds {
    min: Option<f64>,
    max: Option<f64>,
}

/// Beat periods in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Periods {
    pub shortest: f64,
    pub longest: f64,
}

impl TempoBounds {
    pub fn new(min: Option<f64>, max: Option<f64>, known: Option<f64>) -> Result<Self> {
        if let Some(bpm) = [min, max, known].into_iter().flatten().find(|bpm| !LIMITS.contains(bpm)) {
            return Err(Error::invalid(format!("{bpm} BPM is outside {} to {}", LIMITS.start(), LIMITS.end())));
        }
        let low = min.unwrap_or(*LIMITS.start());
        let high = max.unwrap_or(*LIMITS.end());
        match known {
            _ if low > high => Err(Error::invalid(format!("the minimum of {low} BPM is above the maximum of {high}"))),
            Some(bpm) if !(low..=high).contains(&bpm) => {
                Err(Error::invalid(format!("the known tempo of {bpm} BPM is outside {low} to {high}")))
            }
            Some(bpm) => Ok(Self { min: Some(low.max(bpm / KNOWN_SLACK)), max: Some(high.min(bpm * KNOWN_SLACK)) }),
            None => Ok(Self { min, max }),
        }
    }

    /// Whether the user has said nothing of the tempo.
    pub fn is_open(self) -> bool {
        self == Self::default()
    }

    pub fn has_minimum(self) -> bool {
        self.min.is_some()
    }

    /// The range for a method whose own is `min` to `max`. An open bound yields, so that it stays
    /// well away from a given one.
    pub fn or(self, min: f64, max: f64) -> Periods {
        let low = self.min.unwrap_or_else(|| self.max.map_or(min, |given| min.min(given / 2.0)).max(*LIMITS.start()));
        let high = self.max.unwrap_or_else(|| max.max(low * 2.0).min(*LIMITS.end()));
        Periods { shortest: 60.0 / high, longest: 60.0 / low }
    }
}

impl Periods {
    /// The whole numbers of frames that cover the range.
    pub fn frames(self, rate: f64) -> RangeInclusive<usize> {
        let shortest = (self.shortest * rate + ROUNDING_SLACK) as usize;
        let longest = (self.longest * rate - ROUNDING_SLACK).ceil() as usize;
        shortest.max(1)..=longest
    }

    /// The nearest period within the range, both in frames.
    pub fn clamp(self, frames: f64, rate: f64) -> f64 {
        frames.clamp(self.shortest * rate, self.longest * rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_are_checked_and_an_open_one_yields() {
        assert!(TempoBounds::new(Some(f64::NAN), None, None).is_err());
        assert!(TempoBounds::new(Some(130.0), Some(120.0), None).is_err());
        assert!(TempoBounds::new(Some(130.0), None, Some(120.0)).is_err());
        assert_eq!(TempoBounds::new(Some(240.0), None, None).unwrap().or(40.0, 220.0).frames(100.0), 20..=25);
        assert_eq!(TempoBounds::new(None, None, Some(120.0)).unwrap().or(40.0, 220.0).frames(100.0), 46..=54);
    }
}
