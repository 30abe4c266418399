//! Labels as a parser found them, and the checks that every form shares.

use super::{Labels, Reading};
use crate::{Error, Result};

/// 48 hours, the limit on audio.
const MAX_SECONDS: f64 = 172_800.0;
/// Labels made on another encoding of a recording can pass its end by a little.
const END_SLACK_SECONDS: f64 = 0.5;
/// A typical gap outside this range is too odd for seconds between beats to pass without a word.
const USUAL_GAPS: std::ops::RangeInclusive<f64> = 0.05..=6.0;
/// A typical gap above this is not seconds at all.
const MAX_GAP: f64 = 20.0;
/// The same for times that are all whole numbers: a bar of four at 60 BPM.
const MAX_WHOLE_GAP: f64 = 4.0;
/// The typical gaps from which a count is likelier of milliseconds than of frames, and of samples.
const LEAST_MILLISECONDS: f64 = 200.0;
const LEAST_SAMPLES: f64 = 3000.0;
/// A tracker that finds fewer beats than this may find them any time apart.
const LEAST_BEATS_TO_SHOW_A_UNIT: usize = 8;

#[derive(Default)]
pub(super) struct Draft {
    pub times: Vec<f64>,
    pub positions: Option<Vec<u32>>,
    /// The line of each time, in formats that have lines.
    pub lines: Vec<usize>,
    pub warnings: Vec<Error>,
    /// What is wrong with the values beside the times, if they could not be read as bars.
    pub odd_bars: Option<OddBars>,
}

pub(super) struct OddBars {
    pub cause: Error,
    /// Whether labels are refused for it, and not only read without downbeats.
    pub is_fatal: bool,
    /// Which of the values are 1, if all are whole numbers.
    pub ones: Option<Vec<bool>>,
}

impl Draft {
    pub fn new(times: Vec<f64>) -> Self {
        Self { times, ..Self::default() }
    }

    /// An error or a warning about one beat, with its line or else its number.
    pub fn about(&self, beat: usize, cause: impl std::fmt::Display) -> Error {
        match self.lines.get(beat) {
            Some(&line) => Error::malformed(cause).at_line(line),
            None => Error::malformed(format!("beat {}: {cause}", beat + 1)),
        }
    }

    pub fn warn(&mut self, beat: usize, cause: impl std::fmt::Display) {
        self.warnings.push(self.about(beat, cause));
    }

    /// Checks the times, against the recording's `duration` too where that is known.
    pub fn finish(mut self, duration: Option<f64>) -> Result<Reading> {
        self.give_up_odd_bars()?;
        self.check_order()?;
        self.check_unit()?;
        self.into_reading(duration)
    }

    /// The same for an estimate. Each beat that is numbered 1 is a downbeat, and a beat may be there twice.
    pub fn finish_estimate(mut self) -> Result<Reading> {
        match self.odd_bars.as_mut().and_then(|odd| odd.ones.take()) {
            Some(ones) => self.positions = super::count_from_downbeats(&ones),
            None => self.give_up_odd_bars()?,
        }
        if !self.times.is_sorted() {
            self.check_order()?;
        }
        if self.times.len() >= LEAST_BEATS_TO_SHOW_A_UNIT {
            self.check_unit()?;
        }
        self.into_reading(None)
    }

    fn give_up_odd_bars(&mut self) -> Result<()> {
        match self.odd_bars.take().filter(|_| self.positions.is_none()) {
            Some(OddBars { cause, is_fatal: true, .. }) => return Err(cause),
            Some(OddBars { cause, .. }) => self.warnings.push(cause),
            None => {}
        }
        Ok(())
    }

    fn into_reading(mut self, duration: Option<f64>) -> Result<Reading> {
        self.check_end(duration)?;
        self.drop_beats_before_zero()?;
        let found = super::slips::find(&self.times, self.positions.as_deref());
        let slips = found.into_iter().map(|(beat, cause)| self.about(beat, cause)).collect();
        Ok(Reading { labels: Labels { times: self.times, positions: self.positions }, warnings: self.warnings, slips })
    }

    fn check_order(&self) -> Result<()> {
        for (beat, &[previous, time]) in (1..).zip(self.times.array_windows()) {
            if time < previous {
                return Err(self.about(beat, format!("time {time} comes before the previous beat at {previous}")));
            }
            if time == previous {
                return Err(self.about(beat, format!("time {time} is there twice")));
            }
        }
        Ok(())
    }

    /// Frames, milliseconds and samples give themselves away by the median gap between beats.
    fn check_unit(&mut self) -> Result<()> {
        let mut gaps: Vec<f64> = self.times.array_windows().map(|[earlier, later]| later - earlier).collect();
        gaps.sort_by(f64::total_cmp);
        let Some(&gap) = gaps.get(gaps.len() / 2) else { return Ok(()) };
        let is_count = gaps.len() > 1 && self.times.iter().all(|time| time.fract() == 0.0);
        if gap > MAX_GAP || (is_count && gap > MAX_WHOLE_GAP) {
            let unit = match gap {
                ..LEAST_MILLISECONDS => "frames",
                LEAST_MILLISECONDS..LEAST_SAMPLES => "milliseconds",
                _ => "samples",
            };
            let cause = format!("beats are about {gap:.0} apart, which looks like {unit}; times must be in seconds");
            return Err(self.about(1, cause));
        }
        if gaps.len() > 1 && !USUAL_GAPS.contains(&gap) {
            self.warn(1, format!("beats are about {gap:.3} apart; check that they are beats, and in seconds"));
        }
        Ok(())
    }

    fn check_end(&self, duration: Option<f64>) -> Result<()> {
        let end = duration.map_or(MAX_SECONDS, |duration| duration + END_SLACK_SECONDS);
        let Some(beat) = self.times.iter().position(|&time| time > end) else { return Ok(()) };
        let passed = match duration {
            Some(duration) => format!("the end of the audio at {duration:.3}"),
            None => format!("the limit of {MAX_SECONDS} seconds"),
        };
        Err(self.about(beat, format!("time {} is past {passed}", self.times[beat])))
    }

    /// Labels that were shifted to fit another encoding, as Harmonix's were, can start before the sound.
    fn drop_beats_before_zero(&mut self) -> Result<()> {
        let early = self.times.partition_point(|&time| time < 0.0);
        if early == 0 {
            return Ok(());
        }
        let first = self.times[0];
        if early == self.times.len() {
            return Err(self.about(0, format!("time {first} is negative, and no beat comes after zero")));
        }
        let dropped = if early == 1 { "the beat before zero is" } else { &format!("{early} beats before zero are") };
        self.warn(0, format!("time {first} is negative; {dropped} left out"));
        self.times.drain(..early);
        if let Some(positions) = &mut self.positions {
            positions.drain(..early);
        }
        Ok(())
    }
}
