//! The grid of a loop. Its length is a whole number of bars, so there are only a few grids to choose from, and the
//! evidence need only tell them apart.

use crate::salience::{FLOOR, SUPPORT_SECONDS, Salience};
use crate::{Decoding, Grid};
use ictus_data::{Error, Result};

const MIN_BPM: f64 = 60.0;
const MAX_BPM: f64 = 200.0;
const MOST_BARS: u32 = 16;
/// A tempo at a limit may be over it by this share, since a length is a whole number of samples or frames.
const LIMIT_SLACK: f64 = 0.002;
/// The bar lengths that are considered, unless the user names some.
const USUAL_BARS: [u32; 2] = [4, 3];
/// A length this near to that of a whole tempo has that tempo: one sample at 22.05 kHz.
const EXACT_SECONDS: f64 = 1.0 / 22_050.0;
/// A length this near was probably meant to.
const ROUND_SECONDS: f64 = 0.001;

/// The weights of the evidence, in natural-log units.
const BEAT_WEIGHT: f64 = 5.0;
const DOWNBEAT_WEIGHT: f64 = 3.0;
/// Keeps the logarithm of no fit finite.
const LEAST_FIT: f64 = 0.05;
/// Evidence between the beats shows the tempo too, and counts for this much.
const OFF_BEAT_SHARE: f64 = 0.5;

/// The log priors against a number of bars that is no power of two, and against a bar that is not in four.
const ODD_BARS_COST: f64 = 2.0;
const ODD_METER_COST: f64 = 1.0;
/// The log prior for a whole tempo.
const ROUND_TEMPO_GAIN: f64 = 2.0;
/// The prior of the tempo is log-normal, with this centre in BPM, and this standard deviation in octaves.
const USUAL_BPM: f64 = 120.0;
const TEMPO_OCTAVES: f64 = 0.5;
/// A loop that fits its best grid less than this gets a warning.
const POOR_FIT: f64 = 0.3;

/// One way to fill the loop with bars.
#[derive(Clone, Copy)]
struct Candidate {
    bars: u32,
    beats_per_bar: u32,
}

/// One round of the loop.
struct Round<'a> {
    salience: &'a Salience,
    seconds: f64,
    /// The sum of the heights of the evidence's peaks, and the highest.
    all_peaks: f64,
    highest_peak: f64,
    /// A time at which a bar starts.
    downbeat: f64,
}

/// The grid of a loop that lasts `seconds`, with a bar at `downbeat`; `None` without any evidence of a beat.
pub fn grid(
    salience: &Salience,
    seconds: f64,
    downbeat: f64,
    decoding: &Decoding,
    warnings: &mut Vec<String>,
) -> Result<Option<Grid>> {
    let candidates = candidates(seconds, decoding)?;
    let is_peak = |frame: usize| {
        let value = |offset: usize| salience.beat[(frame + offset) % salience.beat.len()];
        value(0) >= FLOOR && value(0) > value(salience.beat.len() - 1) && value(0) >= value(1)
    };
    let peaks: Vec<f64> =
        (0..salience.beat.len()).filter(|&frame| is_peak(frame)).map(|frame| salience.beat[frame].into()).collect();
    let Some(highest_peak) = peaks.iter().copied().reduce(f64::max) else { return Ok(None) };
    let round = Round { salience, seconds, all_peaks: peaks.iter().sum(), highest_peak, downbeat };

    let best = candidates.into_iter().max_by(|&one, &other| round.score(one).total_cmp(&round.score(other)));
    Ok(best.map(|best| {
        if round.fit(best, 0.0) < POOR_FIT {
            warnings
                .push("the beats do not clearly fall on the loop's grid; it may not be cut on a bar line".to_owned());
        }
        let is_whole = round.distance_from_whole_tempo(best) <= EXACT_SECONDS;
        Grid {
            start: 0.0,
            bpm: if is_whole { round.bpm(best).round() } else { round.bpm(best) },
            beats: best.beats() as usize,
            position: Some(round.position(best, 0)),
            beats_per_bar: Some(best.beats_per_bar),
        }
    }))
}

/// Every whole number of bars whose tempo is within the limits.
fn candidates(seconds: f64, decoding: &Decoding) -> Result<Vec<Candidate>> {
    let periods = decoding.tempo.or(MIN_BPM, MAX_BPM);
    let allowed = periods.shortest * (1.0 - LIMIT_SLACK)..=periods.longest * (1.0 + LIMIT_SLACK);
    let lengths = if decoding.beats_per_bar.is_empty() { &USUAL_BARS[..] } else { &decoding.beats_per_bar };
    let all =
        lengths.iter().flat_map(|&beats_per_bar| (1..=MOST_BARS).map(move |bars| Candidate { bars, beats_per_bar }));
    let candidates: Vec<Candidate> =
        all.filter(|candidate| allowed.contains(&(seconds / f64::from(candidate.beats())))).collect();
    if candidates.is_empty() {
        let [slowest, fastest] = [periods.longest, periods.shortest].map(|period| 60.0 / period);
        return Err(Error::invalid(format!(
            "{seconds:.3} s is not a loop of 1 to {MOST_BARS} bars at {slowest:.0} to {fastest:.0} BPM"
        )));
    }
    Ok(candidates)
}

impl Candidate {
    fn beats(self) -> u32 {
        self.bars * self.beats_per_bar
    }
}

impl Round<'_> {
    fn bpm(&self, candidate: Candidate) -> f64 {
        60.0 * f64::from(candidate.beats()) / self.seconds
    }

    /// In seconds of the loop's length.
    fn distance_from_whole_tempo(&self, candidate: Candidate) -> f64 {
        (self.seconds * self.bpm(candidate) / self.bpm(candidate).round() - self.seconds).abs()
    }

    /// The place in its bar of a beat, from 1.
    fn position(&self, candidate: Candidate, beat: usize) -> u32 {
        let downbeat = (self.downbeat / self.seconds * f64::from(candidate.beats())).round() as i64;
        (beat as i64 - downbeat).rem_euclid(candidate.beats_per_bar.into()) as u32 + 1
    }

    /// The times that lie `phase` of a beat after each beat.
    fn times(&self, candidate: Candidate, phase: f64) -> impl Iterator<Item = f64> {
        let period = self.seconds / f64::from(candidate.beats());
        (0..candidate.beats()).map(move |beat| (f64::from(beat) + phase) * period)
    }

    /// An F-measure of the beats against the evidence's peaks, each of which counts by its height.
    fn fit(&self, candidate: Candidate, phase: f64) -> f64 {
        // The peak at zero has its first half at the end.
        let height = |time: f64| {
            self.salience.height(time, SUPPORT_SECONDS).max(self.salience.height(time + self.seconds, SUPPORT_SECONDS))
        };
        let found: f64 = self.times(candidate, phase).map(|time| f64::from(height(time))).sum();
        2.0 * found / (self.all_peaks + self.highest_peak * f64::from(candidate.beats()))
    }

    /// By how much the evidence of a downbeat is higher on the first beats of bars than on the others, from -1 to 1.
    fn downbeat_contrast(&self, candidate: Candidate) -> f64 {
        let weighted = |(beat, time): (usize, f64)| {
            let share = self.salience.downbeat_share(time).unwrap_or(0.0);
            let evidence = share * f64::from(self.salience.height(time, SUPPORT_SECONDS)) / self.highest_peak;
            if self.position(candidate, beat) == 1 {
                evidence
            } else {
                -evidence / f64::from(candidate.beats_per_bar - 1)
            }
        };
        self.times(candidate, 0.0).enumerate().map(weighted).sum::<f64>() / f64::from(candidate.bars)
    }

    /// The log posterior, but for a constant.
    fn score(&self, candidate: Candidate) -> f64 {
        let fit = self.fit(candidate, 0.0).max(OFF_BEAT_SHARE * self.fit(candidate, 0.5));
        let mut score = BEAT_WEIGHT * (fit + LEAST_FIT).ln() + DOWNBEAT_WEIGHT * self.downbeat_contrast(candidate);
        score -= 0.5 * ((self.bpm(candidate) / USUAL_BPM).log2() / TEMPO_OCTAVES).powi(2);
        if !candidate.bars.is_power_of_two() {
            score -= ODD_BARS_COST;
        }
        if candidate.beats_per_bar != USUAL_BARS[0] {
            score -= ODD_METER_COST;
        }
        if self.distance_from_whole_tempo(candidate) <= ROUND_SECONDS {
            score += ROUND_TEMPO_GAIN;
        }
        score
    }
}
