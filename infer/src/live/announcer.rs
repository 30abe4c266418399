//! The causal decoder: it keeps the two filters up to date, and decides when a beat is due.

use super::bar_filter::BarFilter;
use super::beat_filter::{BeatFilter, Estimate};
use super::{LiveBeat, Outputs};
use crate::range::Periods;
use ictus_data::features::FeatureSettings;
use ictus_data::features::beatwise::RecentNotes;
use ictus_data::simd::Arch;
use ictus_model::live::PULSE;

/// The network's pulse output is smoothed over this time. Beats start above the one level, and stop below the other.
const PULSE_SECONDS: f32 = 0.4;
const PULSE_ON: f32 = 0.75;
const PULSE_OFF: f32 = 0.6;
/// A beat that a new estimate puts up to this many seconds too near to announce is moved later, and not skipped.
const LATENESS_SECONDS: f64 = 0.04;
/// Beats are at least this many periods apart.
const LEAST_GAP: f64 = 0.6;
/// Even at the fastest tempo, frames further than this share of a beat from one are heard for their notes.
const MOST_NOTES_REACH: f64 = 0.35;
/// The confidence is that of a beat within this many seconds, the field's tolerance.
const TOLERANCE_SECONDS: f64 = 0.07;

pub struct Announcer {
    frame_rate: f64,
    beat_filter: BeatFilter,
    bar_filter: BarFilter,
    notes: RecentNotes,
    /// Seconds by which the semitone bands come later than the sound.
    notes_delay: f64,
    /// Half their window, in seconds.
    notes_reach: f64,
    frames: u64,
    /// At the last frame.
    estimate: Estimate,
    /// The estimate's phase, with its whole turns since the start.
    beats: f64,
    pulse: f32,
    has_pulse: bool,
    last_announced: f64,
}

impl Announcer {
    pub fn new(periods: Periods, meters: &[u32], features: &FeatureSettings, arch: Arch) -> Self {
        let frame_rate = features.frame_rate();
        let (delay_frames, window) = match features.delayed_banks().get(features.resolutions.len()) {
            Some(semitones) => (semitones.delay_frames, semitones.window),
            None => (0, 0),
        };
        Self {
            frame_rate,
            beat_filter: BeatFilter::new(periods, frame_rate, arch),
            bar_filter: BarFilter::new(meters, frame_rate),
            notes: RecentNotes::new(features.bands() - features.mel_bands()),
            notes_delay: delay_frames as f64 / frame_rate,
            notes_reach: 0.5 * window as f64 / f64::from(features.sample_rate),
            frames: 0,
            estimate: Estimate { period: periods.longest, phase: 0.0 },
            beats: 0.0,
            pulse: 0.0,
            has_pulse: false,
            last_announced: f64::MIN,
        }
    }

    /// Takes in the network's outputs for the next frame, and its log semitone bands.
    pub fn hear(&mut self, outputs: &Outputs, semitones: &[f32]) {
        self.frames += 1;
        self.estimate = self.beat_filter.step(outputs);
        self.beats = (self.beats - self.estimate.phase).round() + self.estimate.phase;
        self.hear_notes(semitones);
        self.bar_filter.step(outputs, self.beats);

        let share = (PULSE_SECONDS * self.frame_rate as f32).recip();
        self.pulse += share * (outputs[PULSE] - self.pulse);
        self.has_pulse = self.pulse > if self.has_pulse { PULSE_OFF } else { PULSE_ON };
    }

    /// A frame whose window crosses a beat is left out. It would hear that beat's attack as a note of the one before.
    fn hear_notes(&mut self, semitones: &[f32]) {
        let beats = self.beats - self.notes_delay / self.estimate.period;
        if (beats - beats.round()).abs() >= (self.notes_reach / self.estimate.period).min(MOST_NOTES_REACH) {
            self.notes.push(semitones, beats.floor() as i64, |novelty| self.bar_filter.weigh(novelty));
        }
    }

    /// The tempo that is being followed, while there is a pulse.
    pub fn bpm(&self) -> Option<f64> {
        self.has_pulse.then(|| 60.0 / self.estimate.period)
    }

    /// The next beat, if it falls within `span`, in seconds. The spans of successive calls follow one another.
    pub fn announce(&mut self, span: std::ops::Range<f64>) -> Option<LiveBeat> {
        let bpm = self.bpm()?;
        let period = self.estimate.period;
        let frame_time = (self.frames - 1) as f64 / self.frame_rate;
        let earliest = (span.start - LATENESS_SECONDS).max(self.last_announced + LEAST_GAP * period);
        let count = (self.beats + (earliest - frame_time) / period).ceil();
        let time = (frame_time + (count - self.beats) * period).max(span.start);
        if time >= span.end {
            return None;
        }
        self.last_announced = time;
        let confidence = f64::from(self.pulse) * self.beat_filter.chance_of_beat(time - frame_time, TOLERANCE_SECONDS);
        Some(LiveBeat { time, position: self.bar_filter.position(count), bpm, confidence })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_model::live::{self, BAR_PHASE, BEAT_PHASE, PHASE_BINS, TEMPO};

    const FRAME_RATE: f64 = 50.0;
    const PERIODS: Periods = Periods { shortest: 0.28, longest: 1.2 };

    /// What a sure network would say once `beats` have passed since a downbeat.
    fn perfect_outputs(beats: f64, bpm: f64, meter: u32) -> Outputs {
        let mut outputs = [0.0; live::UNITS];
        let frames_from_beat = (beats - beats.round()).abs() * 60.0 / bpm * FRAME_RATE;
        outputs[0] = (1.0 - frames_from_beat as f32 / 2.0).max(0.0);
        outputs[1] = if (beats.round() as u32).is_multiple_of(meter) { outputs[0] } else { 0.0 };
        outputs[PULSE] = 1.0;
        let bin = |turns: f64| (turns * PHASE_BINS as f64).round() as usize % PHASE_BINS;
        outputs[BEAT_PHASE.start + bin(beats)] = 1.0;
        outputs[BAR_PHASE.start + bin(beats / f64::from(meter))] = 1.0;
        outputs[TEMPO.start + live::tempo_bin(bpm).round() as usize] = 1.0;
        outputs
    }

    fn announce(meters: &[u32], mut outputs: impl FnMut(f64) -> Outputs) -> Vec<LiveBeat> {
        let mut announcer = Announcer::new(PERIODS, meters, &FeatureSettings::live(), Arch::new());
        let mut found = Vec::new();
        for frame in 0..1000 {
            let time = f64::from(frame) / FRAME_RATE;
            announcer.hear(&outputs(time), &[0.0; 60]);
            found.extend(announcer.announce(time + 0.04..time + 0.06));
        }
        found
    }

    #[test]
    fn perfect_outputs_give_every_beat_and_its_place_at_any_tempo_and_meter() {
        for (bpm, meter) in [(57.0, 3), (93.7, 7), (128.3, 4), (174.0, 5), (205.0, 2)] {
            let found = announce(&[2, 3, 4, 5, 7], |time| perfect_outputs(time * bpm / 60.0, bpm, meter));
            let settled: Vec<&LiveBeat> = found.iter().filter(|beat| beat.time > 10.0).collect();
            assert!((settled.len() as f64 - bpm / 6.0).abs() <= 1.0, "{bpm} BPM: {settled:?}");
            // The outputs give the phase only to the nearest bin, which is long at a slow tempo.
            let tolerance = f64::max(0.02, 0.5 * 60.0 / bpm / PHASE_BINS as f64);
            for beat in settled {
                let count = (beat.time * bpm / 60.0).round();
                assert!((beat.time - count * 60.0 / bpm).abs() < tolerance, "{bpm} BPM: {beat:?}");
                assert_eq!(beat.position, Some(count as u32 % meter + 1), "{bpm} BPM: {beat:?}");
            }
        }
    }

    #[test]
    fn random_outputs_give_ordered_beats_within_the_limits() {
        for seed in 0..5 {
            let mut random = fastrand::Rng::with_seed(seed);
            let found = announce(&[], |_| {
                let mut outputs = [0.0; live::UNITS].map(|_| 100.0 * (random.f32() - 0.5));
                outputs[PULSE] += 40.0;
                live::squash(&mut outputs);
                outputs
            });
            assert!(
                found.len() > 10 && found.is_sorted_by(|a, b| b.time - a.time > 0.99 * LEAST_GAP * PERIODS.shortest)
            );
            for beat in found {
                assert!((49.9..215.0).contains(&beat.bpm) && (0.0..=1.0).contains(&beat.confidence), "{beat:?}");
                assert_eq!(beat.position, None);
            }
        }
    }
}
