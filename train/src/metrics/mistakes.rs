//! The kind of error that an estimate makes.

use super::{f_measure, nearest};
use ictus_data::Labels;
use ictus_infer::signal::quantile;
use ictus_infer::times::period;

/// From this F-measure an estimate is right. From the second, a change of the reference explains it.
const RIGHT: f64 = 0.8;
const EXPLAINED: f64 = 0.7;
/// An offset within this share of a beat from half a beat is the off-beat.
const OFF_BEAT_SLACK: f64 = 0.1;

/// Why an estimate scores badly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Mistake {
    /// It has every other beat.
    HalfTempo,
    /// It has a beat between each two as well.
    DoubleTempo,
    /// Its beats lie halfway between the true ones.
    OffBeat,
    /// Its beats are all early or late by one amount.
    Offset,
    /// Its beats are right, and its bars start on another of them.
    RotatedBars,
    /// Its beats are right, and its bars have another length.
    WrongMeter,
    /// None of the others explains it.
    Lost,
}

ictus_data::named!(
    Mistake,
    "kind of error",
    [
        HalfTempo = "half-tempo",
        DoubleTempo = "double-tempo",
        OffBeat = "off-beat",
        Offset = "offset",
        RotatedBars = "rotated-bars",
        WrongMeter = "wrong-meter",
        Lost = "lost"
    ]
);

/// From `skip` seconds on. `None` for an estimate that is right. One without bars is judged by its beats.
pub fn mistake(reference: &Labels, estimate: &Labels, skip: f64) -> Option<Mistake> {
    let [truth, found] = [reference, estimate].map(|labels| labels.within(skip..f64::INFINITY));
    if f_measure(&truth.times, &found.times) < RIGHT {
        return Some(of_beats(&truth.times, &found.times).unwrap_or(Mistake::Lost));
    }
    let (true_bars, found_bars) = truth.downbeats().zip(found.downbeats())?;
    if true_bars.is_empty() || f_measure(&true_bars, &found_bars) >= RIGHT {
        return None;
    }
    let beats_a_bar = |bars: &[f64]| Some((period(bars)? / period(&truth.times)?).round());
    Some(if beats_a_bar(&true_bars) == beats_a_bar(&found_bars) { Mistake::RotatedBars } else { Mistake::WrongMeter })
}

/// The change of the true beats that fits the estimate best, if any fits.
fn of_beats(truth: &[f64], found: &[f64]) -> Option<Mistake> {
    let period = period(truth)?;
    let between: Vec<f64> = truth.array_windows().map(|[before, after]| before.midpoint(*after)).collect();
    let doubled: Vec<f64> =
        truth.iter().zip(&between).flat_map(|(&beat, &half)| [beat, half]).chain(truth.last().copied()).collect();
    let halved = |first: usize| truth.iter().copied().skip(first).step_by(2).collect::<Vec<f64>>();
    let offset = quantile(found.iter().map(|&time| time - truth[nearest(truth, time)]).collect(), 0.5)?;
    let is_off_beat = offset.abs() / period > 0.5 - OFF_BEAT_SLACK;
    let shifted = truth.iter().map(|time| time + offset).collect();
    let changes = [
        (if is_off_beat { Mistake::OffBeat } else { Mistake::Offset }, shifted),
        (Mistake::HalfTempo, halved(0)),
        (Mistake::HalfTempo, halved(1)),
        (Mistake::DoubleTempo, doubled),
        (Mistake::OffBeat, between),
    ];
    let fits = changes.into_iter().map(|(mistake, times)| (f_measure(&times, found), mistake));
    fits.max_by(|one, other| one.0.total_cmp(&other.0)).filter(|(fit, _)| *fit >= EXPLAINED).map(|(_, mistake)| mistake)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(start: f64, period: f64, bar: u32, first: u32) -> Labels {
        let beats = 0..(30.0 / period) as u32;
        let positions = Some(beats.clone().map(|beat| (beat + first - 1) % bar + 1).collect());
        Labels { times: beats.map(|beat| start + f64::from(beat) * period).collect(), positions }
    }

    #[test]
    fn each_kind_is_told_from_the_others() {
        for (estimate, expected) in [
            (grid(0.02, 0.5, 4, 1), None),
            (grid(0.5, 1.0, 4, 1), Some(Mistake::HalfTempo)),
            (grid(0.0, 0.25, 4, 1), Some(Mistake::DoubleTempo)),
            (grid(0.25, 0.5, 4, 1), Some(Mistake::OffBeat)),
            (grid(0.11, 0.5, 4, 1), Some(Mistake::Offset)),
            (grid(0.0, 0.5, 4, 3), Some(Mistake::RotatedBars)),
            (grid(0.0, 0.5, 3, 1), Some(Mistake::WrongMeter)),
            (grid(0.0, 0.43, 4, 1), Some(Mistake::Lost)),
            (Labels::default(), Some(Mistake::Lost)),
        ] {
            assert_eq!(mistake(&grid(0.0, 0.5, 4, 1), &estimate, 5.0), expected);
        }
    }
}
