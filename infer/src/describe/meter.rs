//! Naming the meter. The bars give the number of beats, and the sound between the beats gives the note that each is.

use crate::beats::{self, Meter};
use crate::salience::Salience;
use crate::signal;
use ictus_data::Labels;
use std::ops::RangeInclusive;

/// An onset this near a part of a beat, as a share of the beat, is on that part.
const REACH: f64 = 0.04;
/// The parts of a beat that no usual subdivision falls on, whose onsets are the background.
const OFF_PARTS: [f64; 2] = [5.0 / 12.0, 7.0 / 12.0];
/// Beats divide at a part if its onsets stand this far above the background, as a share of those on the beats.
const LEAST_PART: f32 = 0.12;
/// In compound time both thirds of a beat are played; in swing, the first is not. It has this share of the second.
const LEAST_FIRST_THIRD: f32 = 0.35;
/// The bars that are compound where their beats divide in three: 6/8, 9/8 and 12/8.
const COMPOUND_BARS: RangeInclusive<u32> = 2..=4;
/// In bars of five or seven, beats this fast are eighth notes. In seven, so are slower ones that do not divide.
const EIGHTHS_BPM: f64 = 215.0;
const UNDIVIDED_EIGHTHS_BPM: f64 = 145.0;

/// The onsets at parts of a beat above the background, as shares of those on the beats.
#[derive(Default)]
struct Division {
    half: f32,
    first_third: f32,
    second_third: f32,
}

impl Division {
    /// `None` without the sound's onsets.
    fn of(salience: &Salience, times: &[f64]) -> Option<Self> {
        if salience.onsets.is_empty() {
            return None;
        }
        let strength = |part: f64| {
            let in_beat = |[start, end]: &[f64; 2]| {
                let frames = (end - start) * salience.rate;
                signal::highest_around(&salience.onsets, start * salience.rate + part * frames, REACH * frames)
            };
            signal::mean(&times.array_windows().map(in_beat).collect::<Vec<_>>())
        };
        let background = OFF_PARTS.map(strength).into_iter().fold(f32::MAX, f32::min);
        let on_beat = strength(0.0) - background;
        let share = |part: f64| (strength(part) - background) / on_beat;
        (on_beat > 0.0).then(|| Self {
            half: share(0.5),
            first_third: share(1.0 / 3.0),
            second_third: share(2.0 / 3.0),
        })
    }

    fn is_in_three(&self) -> bool {
        let weaker = self.first_third.min(self.second_third);
        weaker > LEAST_PART + self.half.max(0.0) && self.first_third > LEAST_FIRST_THIRD * self.second_third
    }
}

/// The most common meter of some beats; `None` unless they have a whole bar.
pub(crate) fn of(salience: &Salience, labels: &Labels) -> Option<Meter> {
    let bar = beats::bar_length(labels.positions.as_deref()?)?;
    let bpm = 60.0 / crate::times::period(&labels.times)?;
    let division = Division::of(salience, &labels.times);
    if COMPOUND_BARS.contains(&bar) && division.as_ref().is_some_and(Division::is_in_three) {
        return Some(Meter { numerator: 3 * bar, denominator: 8 });
    }
    let is_undivided = division.is_some_and(|division| division.half.max(division.second_third) < LEAST_PART);
    let counts_eighths = match bar {
        5 => bpm > EIGHTHS_BPM,
        7 => bpm > if is_undivided { UNDIVIDED_EIGHTHS_BPM } else { EIGHTHS_BPM },
        _ => false,
    };
    Some(Meter { numerator: bar, denominator: if counts_eighths { 8 } else { 4 } })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Activation, Activations};

    /// The meter of beats that are so many frames long, with onsets at some twelfths of each.
    fn named(bar: u32, frames: usize, twelfths: &[usize]) -> String {
        let mut salience =
            Salience::new(&Activations::new(Activation::Network, &vec![0.0; 40 * frames], 1, 100.0).unwrap());
        let onset = |frame: usize| match frame % frames {
            0 => 1.0,
            within if twelfths.iter().any(|twelfth| twelfth * frames / 12 == within) => 0.6,
            _ => 0.1,
        };
        salience.onsets = (0..40 * frames).map(onset).collect();
        let times = (0..40).map(|beat| (beat * frames) as f64 / 100.0).collect();
        of(&salience, &Labels { times, positions: Some((0..40).map(|beat| beat % bar + 1).collect()) })
            .unwrap()
            .to_string()
    }

    #[test]
    fn the_subdivision_names_the_meter() {
        assert_eq!([2, 3, 4].map(|bar| named(bar, 60, &[4, 8])), ["6/8", "9/8", "12/8"]);
        // Straight eighths, sixteenths, swing, and a bare pulse.
        assert_eq!([&[6][..], &[3, 6, 9], &[8], &[]].map(|twelfths| named(4, 60, twelfths)), ["4/4"; 4]);
        assert_eq!(
            [named(7, 36, &[]), named(7, 36, &[6]), named(7, 60, &[]), named(5, 36, &[])],
            ["7/8", "7/4", "7/4", "5/4"]
        );
    }
}
