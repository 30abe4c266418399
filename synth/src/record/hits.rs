//! Recorded drum hits. They are sorted by how they sound, so their files may have any names.

use super::signal::{decay, energy, mix_into, peak, samples};
use super::{drum_machine, effects};
use crate::RATE;
use crate::general_midi::drum::*;
use crate::score::Part;
use ictus_data::audio::Audio;
use ictus_data::{Error, Random, Result};
use std::collections::BTreeMap;
use std::path::Path;

/// The rest of a longer file is not used.
const MAX_SECONDS: f32 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Kick,
    /// Toms, hand drums, blocks and bells.
    Tone,
    Snare,
    Hat,
    Cymbal,
    /// A sound that is no hit.
    Other,
}

impl Kind {
    /// What plays a General MIDI drum key.
    fn of_key(key: i32) -> Self {
        match key {
            LOW_KICK | KICK => Self::Kick,
            SNARE | CLAP | ELECTRIC_SNARE => Self::Snare,
            CLOSED_HAT | PEDAL_HAT | TAMBOURINE | CABASA | MARACAS | SHAKER => Self::Hat,
            OPEN_HAT | CRASH | RIDE | CHINA | RIDE_BELL | SPLASH | SECOND_CRASH | SECOND_RIDE => Self::Cymbal,
            _ => Self::Tone,
        }
    }

    /// How loud it is beside the kick.
    fn level(self) -> f32 {
        match self {
            Self::Kick => 1.0,
            Self::Snare => 0.7,
            Self::Tone | Self::Other => 0.45,
            Self::Hat => 0.2,
            Self::Cymbal => 0.15,
        }
    }

    /// Judges by the spectrum of the first tenth of a second, and by what follows it.
    fn of_sound(sound: &[f32]) -> Self {
        let stretch = |from: f32, to: f32| &sound[samples(from).min(sound.len())..samples(to).min(sound.len())];
        let attack = stretch(0.0, 0.1);
        let share_passing = |filter: fn(&mut [f32], f32), hz: f32| {
            let mut filtered = attack.to_vec();
            filter(&mut filtered, hz);
            energy(&filtered) / energy(attack)
        };
        let tenth = |index: usize| stretch(0.1 * index as f32, 0.1 * (index + 1) as f32);
        let swells = (1..15).any(|index| energy(tenth(index)) > 1.5 * energy(attack));
        let rings = energy(stretch(0.2, 0.3)) > 0.05 * energy(attack);
        if swells {
            Self::Other
        } else if share_passing(effects::low_pass, 120.0) > 0.5 {
            Self::Kick
        } else if share_passing(effects::high_pass, 3000.0) > 0.4 {
            if rings { Self::Cymbal } else { Self::Hat }
        } else if share_passing(effects::high_pass, 2000.0) > 0.03 && !rings {
            Self::Snare
        } else {
            Self::Tone
        }
    }
}

/// Sounds that start at their attack, each with the same energy in its loudest 50 ms.
#[derive(Default)]
pub struct Hits {
    by_kind: BTreeMap<Kind, Vec<Vec<f32>>>,
}

impl Hits {
    pub fn add(&mut self, path: &Path) -> Result<()> {
        const SAMPLES_BEFORE_ATTACK: usize = 8;
        let whole = Audio::open(path)?.to_mono(RATE)?;
        let threshold = 0.1 * peak(&whole).max(1e-4);
        let attack = whole.iter().position(|sample| sample.abs() >= threshold);
        let attack = attack.ok_or_else(|| Error::invalid("is silent").in_file(path))?;
        let start = attack.saturating_sub(SAMPLES_BEFORE_ATTACK);
        let mut sound: Vec<f32> = whole[start..].iter().take(samples(MAX_SECONDS)).copied().collect();

        // Level it, and fade out its last quarter.
        let block = samples(0.05);
        let loudest = sound.chunks(block).map(energy).fold(0.0, f32::max);
        let gain = (block as f32 / loudest).sqrt();
        let length = sound.len();
        for (index, sample) in sound.iter_mut().enumerate() {
            *sample *= gain * (4.0 * (length - index) as f32 / length as f32).min(1.0);
        }
        self.by_kind.entry(Kind::of_sound(&sound)).or_default().push(sound);
        Ok(())
    }

    pub fn has_drums(&self) -> bool {
        self.by_kind.keys().any(|&kind| kind != Kind::Other)
    }

    /// Plays a drum part on a kit that is drawn from all the hits.
    pub fn render(&self, part: &Part, length: usize, random: &mut Random) -> Vec<f32> {
        drum_machine::play_kit(part, length, |key| {
            let kind = Kind::of_key(key);
            match self.by_kind.get(&kind) {
                Some(hits) => vary(&hits[random.below(hits.len())], kind.level() * random.gain_db(-6.0..6.0), random),
                None => drum_machine::hit(key, random),
            }
        })
    }

    /// Sounds of any kind at random times, as from a stage or an audience.
    pub fn clutter(&self, length: usize, random: &mut Random) -> Vec<f32> {
        let mut sound = vec![0.0; length];
        let count = length as f32 / RATE as f32 * random.log_uniform(0.1..2.0);
        let kinds: Vec<_> = self.by_kind.values().collect();
        if kinds.is_empty() {
            return sound;
        }
        for _ in 0..count as usize {
            let hits = match self.by_kind.get(&Kind::Other) {
                Some(others) if random.chance(0.6) => others,
                _ => random.pick(&kinds),
            };
            let hit = vary(&hits[random.below(hits.len())], random.gain_db(-20.0..0.0), random);
            mix_into(&mut sound[random.below(length)..], &hit, 1.0);
        }
        sound
    }
}

/// A hit that is retuned and damped.
fn vary(hit: &[f32], mut gain: f32, random: &mut Random) -> Vec<f32> {
    let speed = random.log_uniform(0.8..1.25);
    let damping = decay(random.log_uniform(0.1..3.0));
    let sample = |index: usize| {
        let place = index as f32 * speed;
        let before = hit.get(place as usize)?;
        let after = hit.get(place as usize + 1)?;
        gain *= damping;
        Some(gain * (before + place.fract() * (after - before)))
    };
    (0..).map_while(sample).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drum_machine_s_hits_are_sorted_as_their_keys_say() {
        const CONGA: i32 = 63;
        let random = &mut Random::new(&[]);
        for key in [KICK, CLOSED_HAT, CRASH, CONGA] {
            let kinds = (0..20).map(|_| Kind::of_sound(&drum_machine::hit(key, random)));
            let agree = kinds.filter(|&kind| kind == Kind::of_key(key)).count();
            assert!(agree >= 15, "key {key}: {agree} of 20");
        }
        let swell: Vec<f32> = (0..20_000).map(|index| index as f32 * random.normal()).collect();
        assert_eq!(Kind::of_sound(&swell), Kind::Other);
    }
}
