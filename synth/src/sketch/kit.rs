//! Drums, each as two bands of noise that die away.

use super::Sound;
use super::bands::Bands;
use crate::general_midi::drum;
use crate::record::signal::mix_into;
use crate::score::Note;
use ictus_data::Random;
use std::collections::BTreeMap;
use std::ops::Range;

/// The drums that have been heard so far, by key.
#[derive(Default)]
pub struct Kit(BTreeMap<i32, Drum>);

struct Drum {
    powers: Vec<f32>,
    ring_seconds: f32,
}

/// The ranges that a kind of drum is drawn from.
struct Kind {
    /// Its narrow band, which is the tone of its skin or its bell.
    tone_hz: Range<f32>,
    /// Its wide band, and the share of the power in that.
    noise_hz: Range<f32>,
    noise_share: Range<f32>,
    ring_seconds: Range<f32>,
    decibels: Range<f32>,
}

impl Kind {
    fn of(key: i32) -> Self {
        let cymbal = |ring_seconds, decibels| Self {
            tone_hz: 2500.0..8000.0,
            noise_hz: 4000.0..10_000.0,
            noise_share: 0.6..1.0,
            ring_seconds,
            decibels,
        };
        let skin = |tone_hz, noise_share, decibels| Self {
            tone_hz,
            noise_hz: 600.0..4000.0,
            noise_share,
            ring_seconds: 0.12..0.6,
            decibels,
        };
        match key {
            drum::LOW_KICK | drum::KICK => skin(45.0..100.0, 0.003..0.15, -4.0..4.0),
            drum::SNARE | drum::ELECTRIC_SNARE | drum::CLAP => skin(150.0..300.0, 0.3..0.95, -6.0..2.0),
            drum::LOW_FLOOR_TOM | drum::FLOOR_TOM | drum::LOW_TOM => skin(70.0..130.0, 0.01..0.2, -8.0..0.0),
            drum::LOW_MID_TOM | drum::HIGH_MID_TOM | drum::HIGH_TOM => skin(110.0..240.0, 0.01..0.2, -8.0..0.0),
            drum::CLOSED_HAT | drum::PEDAL_HAT | drum::TAMBOURINE | drum::CABASA | drum::MARACAS | drum::SHAKER => {
                cymbal(0.06..0.3, -22.0..-8.0)
            }
            drum::OPEN_HAT => cymbal(0.3..1.2, -20.0..-8.0),
            drum::RIDE | drum::SECOND_RIDE | drum::RIDE_BELL => cymbal(0.8..3.0, -24.0..-10.0),
            drum::CRASH | drum::SECOND_CRASH | drum::CHINA | drum::SPLASH => cymbal(1.2..4.0, -20.0..-6.0),
            _ => skin(200.0..2000.0, 0.05..0.6, -16.0..-4.0),
        }
    }

    fn draw(self, bands: &Bands, random: &mut Random) -> Drum {
        let tone = bands.noise(random.log_uniform(self.tone_hz), random.uniform(0.2..0.6));
        let noise = bands.noise(random.log_uniform(self.noise_hz), random.uniform(0.7..1.5));
        let noise_share = random.log_uniform(self.noise_share);
        let power = random.gain_db(self.decibels).powi(2);
        let mut powers = vec![0.0; bands.count()];
        mix_into(&mut powers, &tone, power * (1.0 - noise_share));
        mix_into(&mut powers, &noise, power * noise_share);
        Drum { powers, ring_seconds: random.log_uniform(self.ring_seconds) }
    }
}

impl Kit {
    pub fn play(&mut self, note: &Note, bands: &Bands, random: &mut Random) -> Sound {
        let drum = self.0.entry(note.key).or_insert_with(|| Kind::of(note.key).draw(bands, random));
        Sound::struck(note, drum.powers.clone(), drum.ring_seconds)
    }
}
