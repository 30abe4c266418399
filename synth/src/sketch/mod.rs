//! A sketch of a performance: its band magnitudes, worked out from the notes without any sound.
//!
//! That takes a small fraction of the time of recording it. A sketch has the notes and the balance of a record but not
//! its fine timing or texture, which suits the bar network, since that hears only sums over parts of a beat.
//!
//! Each note of an `instrument` or a drum `kit` is a spectrum over the `bands`, with an envelope. Their powers add.

mod bands;
mod instrument;
mod kit;

use crate::perform::Performance;
use crate::record::signal::mix_into;
use crate::score::{Note, Part, Role};
use bands::Bands;
use ictus_data::features::FeatureSettings;
use ictus_data::{Frames, Random};
use instrument::Instrument;
use kit::Kit;
use std::ops::Range;

/// More parts than this add time, not variety.
const MAX_PARTS: usize = 8;
/// A sound has rung out when it has fallen this far, and is left out from the second figure on.
const RING_DB: f32 = 60.0;
const INAUDIBLE_DB: f32 = 36.0;
/// Keeps the powers clear of denormal numbers, which are slow.
const LEAST_POWER: f32 = 1e-14;

const HALL_SECONDS: Range<f32> = 0.3..2.8;
const HALL_DB: Range<f32> = -20.0..3.0;
/// Echoes and beating tones make each band swell and fade by itself, by up to this share, and in about this time.
const SWELL: Range<f32> = 0.05..0.45;
const SWELL_SECONDS: Range<f32> = 0.06..0.4;

/// Makes sketches for features with Hann windows and magnitudes.
pub struct Sketcher {
    bands: Bands,
}

/// One spectrum, with the envelope of its power.
#[derive(Default)]
struct Sound {
    powers: Vec<f32>,
    start_seconds: f32,
    strength: f32,
    attack_seconds: f32,
    /// It decays for so long, and then rings out in `release_seconds`.
    held_seconds: f32,
    release_seconds: f32,
    decay_db_a_second: f32,
    /// The decay is faster by this share for each kilohertz.
    damping_a_kilohertz: f32,
}

impl Sound {
    fn at(note: &Note) -> Self {
        Self { start_seconds: note.start as f32, strength: note.velocity.powi(3), ..Self::default() }
    }

    /// A sound that rings out at once.
    fn struck(note: &Note, powers: Vec<f32>, ring_seconds: f32) -> Self {
        Self { powers, release_seconds: ring_seconds, ..Self::at(note) }
    }

    /// Roughly the integral of its power over time.
    fn energy(&self) -> f32 {
        const DB_A_TIME_CONSTANT: f32 = 4.34;
        let held = self.held_seconds.min(DB_A_TIME_CONSTANT / self.decay_db_a_second.max(0.1));
        self.strength * (held + self.release_seconds * DB_A_TIME_CONSTANT / RING_DB)
    }
}

impl Sketcher {
    pub fn new(settings: &FeatureSettings) -> Self {
        Self { bands: Bands::new(settings) }
    }

    /// Shape (frames, bands), as [`Spectrogram`](ictus_data::features::Spectrogram) gives it.
    pub(crate) fn sketch(&self, performance: &Performance, seconds: f64, random: &mut Random) -> Frames {
        let frames = (seconds * f64::from(self.bands.frame_rate)) as usize + 1;
        let mut powers = Frames::new(vec![LEAST_POWER; frames * self.bands.count()], self.bands.count());
        let detune = random.uniform(-0.5..0.5) * random.uniform(0.0..1.0);
        let parts = &performance.parts[..performance.parts.len().min(MAX_PARTS)];
        for part in parts {
            // Parts of one role share its place in the mix.
            let alike = parts.iter().filter(|other| other.role == part.role).count() as f32;
            let power = level(part, random).powi(2) / alike.sqrt();
            let sounds = self.play(part, detune, random);
            let energy: f32 = sounds.iter().map(Sound::energy).sum();
            for sound in sounds {
                self.add(&mut powers, sound, power * seconds as f32 / energy.max(1e-6));
            }
        }
        self.add_hall(&mut powers, random);
        let mut magnitudes = self.through_windows(&powers);
        self.swell(&mut magnitudes, random);
        magnitudes
    }

    fn play(&self, part: &Part, detune: f32, random: &mut Random) -> Vec<Sound> {
        if part.role == Role::Drums {
            let mut kit = Kit::default();
            return part.notes.iter().map(|note| kit.play(note, &self.bands, random)).collect();
        }
        let instrument = Instrument::draw(part, &self.bands, random);
        part.notes.iter().flat_map(|note| instrument.play(note, detune, &self.bands, random)).collect()
    }

    /// Adds a sound to the frames that it reaches.
    fn add(&self, powers: &mut Frames, mut sound: Sound, gain: f32) {
        let rate = self.bands.frame_rate;
        let fall = |decibels: f32| 10f32.powf(-0.1 * decibels);
        let decay_db = sound.decay_db_a_second / rate;
        let release_db = RING_DB / sound.release_seconds / rate;
        let damping = decay_db * sound.damping_a_kilohertz * 1e-3;
        // This is near enough to the exponential for so slight a loss.
        let kept: Vec<f32> = self.bands.centres_hz.iter().map(|hz| 1.0 / (1.0 + 0.23 * damping * hz)).collect();

        let start = sound.start_seconds * rate;
        let mut fallen_db = 0.0;
        for frame in start.round() as i64..powers.len() as i64 {
            // A frame lasts until half a hop after its own time.
            let age = frame as f32 + 0.5 - start;
            let attack = (age / (1.0 + sound.attack_seconds * rate)).min(1.0);
            if let Ok(frame) = usize::try_from(frame) {
                mix_into(powers.row_mut(frame), &sound.powers, gain * sound.strength * attack * fall(fallen_db));
            }
            if damping > 0.0 {
                sound.powers.iter_mut().zip(&kept).for_each(|(power, kept)| *power = *power * kept + LEAST_POWER);
            }
            fallen_db += decay_db + release_db * (age - sound.held_seconds * rate).clamp(0.0, 1.0);
            if fallen_db > INAUDIBLE_DB {
                break;
            }
        }
    }

    /// Gives every band a tail that dies away exponentially.
    fn add_hall(&self, powers: &mut Frames, random: &mut Random) {
        let kept = 10f32.powf(-0.1 * RING_DB / (random.log_uniform(HALL_SECONDS) * self.bands.frame_rate));
        let wet = random.gain_db(HALL_DB).powi(2);
        let mut tails = vec![0.0; powers.width()];
        for row in powers.rows_mut() {
            for (power, tail) in row.iter_mut().zip(&mut tails) {
                let direct = *power;
                *power += wet * *tail;
                *tail = kept * *tail + (1.0 - kept) * direct;
            }
        }
    }

    /// The magnitudes, once each bank's window has spread the powers in time.
    fn through_windows(&self, powers: &Frames) -> Frames {
        let mut magnitudes = Frames::zeros(powers.len(), powers.width());
        for (frame, row) in magnitudes.rows_mut().enumerate() {
            for bank in &self.bands.banks {
                for (offset, &share) in bank.spread.iter().enumerate() {
                    let source = (frame + offset).saturating_sub(bank.spread.len() / 2).min(powers.len() - 1);
                    mix_into(&mut row[bank.columns.clone()], &powers.row(source)[bank.columns.clone()], share);
                }
            }
            row.iter_mut().for_each(|power| *power = power.sqrt());
        }
        magnitudes
    }

    fn swell(&self, magnitudes: &mut Frames, random: &mut Random) {
        let span = ((random.log_uniform(SWELL_SECONDS) * self.bands.frame_rate) as usize).max(1);
        let depth = random.uniform(SWELL);
        let mut gains = vec![1.0; magnitudes.width()];
        let mut steps = vec![0.0; magnitudes.width()];
        for (frame, row) in magnitudes.rows_mut().enumerate() {
            if frame % span == 0 {
                for (step, gain) in steps.iter_mut().zip(&gains) {
                    *step = (random.uniform(1.0 - depth..1.0 + depth) - gain) / span as f32;
                }
            }
            mix_into(&mut gains, &steps, 1.0);
            row.iter_mut().zip(&gains).for_each(|(magnitude, gain)| *magnitude *= gain);
        }
    }
}

/// A part's amplitude in the mix.
fn level(part: &Part, random: &mut Random) -> f32 {
    let fader = match part.role {
        Role::Drums => -10.0..4.0,
        Role::Bass | Role::Chords => -7.0..2.0,
        Role::Melody => -5.0..3.0,
        Role::Singer | Role::Rapper => -3.0..5.0,
    };
    10f32.powf(part.manner.decibels / 20.0) * random.gain_db(fader)
}
