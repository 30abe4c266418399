//! Recorded drum hits. They are sorted by how they sound, so their files may have any names.

use super::RATE;
use super::effects::{self, decay, mix_into, samples};
use super::oscillators;
use super::score::Part;
use crate::audio::Audio;
use crate::{Error, Random, Result, simd};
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
    /// What plays a General MIDI drum key, and how loud it is beside the kick.
    fn of_key(key: i32) -> (Self, f32) {
        match key {
            35 | 36 => (Self::Kick, 1.0),
            38..=40 => (Self::Snare, 0.7),
            42 | 44 | 54 | 69 | 70 | 82 => (Self::Hat, 0.2),
            46 | 49 | 51..=53 | 55 | 57 | 59 => (Self::Cymbal, 0.15),
            _ => (Self::Tone, 0.45),
        }
    }

    fn of_sound(sound: &[f32]) -> Self {
        let energy = |sound: &[f32], from: f32, to: f32| {
            let part = &sound[samples(from).min(sound.len())..samples(to).min(sound.len())];
            simd::dot(part, part)
        };
        let attack = energy(sound, 0.0, 0.1);
        let share = |filter: fn(&mut [f32], f32), hz: f32| {
            let mut start = sound[..samples(0.1).min(sound.len())].to_vec();
            filter(&mut start, hz);
            energy(&start, 0.0, 0.1) / attack
        };
        let rings = energy(sound, 0.2, 0.3) > 0.05 * attack;
        match () {
            () if (1..15).any(|tenth| energy(sound, 0.1 * tenth as f32, 0.1 * (tenth + 1) as f32) > 1.5 * attack) => {
                Self::Other
            }
            () if share(effects::low_pass, 120.0) > 0.5 => Self::Kick,
            () if share(effects::high_pass, 3000.0) > 0.4 => {
                if rings {
                    Self::Cymbal
                } else {
                    Self::Hat
                }
            }
            () if share(effects::high_pass, 2000.0) > 0.03 && !rings => Self::Snare,
            () => Self::Tone,
        }
    }
}

/// Sounds that start at their attack, each with the same energy in its loudest 50 ms.
#[derive(Default)]
pub struct Hits(BTreeMap<Kind, Vec<Vec<f32>>>);

impl Hits {
    pub fn add(&mut self, path: &Path) -> Result<()> {
        let whole = Audio::open(path)?.to_mono(RATE)?;
        let peak = whole.iter().fold(1e-4, |peak: f32, sample| peak.max(sample.abs()));
        let start = whole.iter().position(|sample| sample.abs() >= 0.1 * peak);
        let start = start.ok_or_else(|| Error::invalid("is silent").in_file(path))?.saturating_sub(8);
        let mut sound: Vec<f32> = whole[start..].iter().take(samples(MAX_SECONDS)).copied().collect();
        let loudest = sound.chunks(samples(0.05)).map(|block| simd::dot(block, block)).fold(0.0, f32::max);
        let (gain, length) = ((samples(0.05) as f32 / loudest).sqrt(), sound.len());
        for (index, sample) in sound.iter_mut().enumerate() {
            *sample *= gain * (4.0 * (length - index) as f32 / length as f32).min(1.0);
        }
        self.0.entry(Kind::of_sound(&sound)).or_default().push(sound);
        Ok(())
    }

    pub fn has_drums(&self) -> bool {
        self.0.keys().any(|&kind| kind != Kind::Other)
    }

    /// Plays a drum part on a kit that is drawn from all the hits.
    pub fn render(&self, part: &Part, length: usize, random: &mut Random) -> Vec<f32> {
        let (mut sound, mut kit) = (vec![0.0; length], BTreeMap::new());
        for note in &part.notes {
            let (kind, level) = Kind::of_key(note.key);
            let hit = kit.entry(note.key).or_insert_with(|| match self.0.get(&kind) {
                Some(hits) => vary(&hits[random.below(hits.len())], level * random.gain_db(-6.0..6.0), random),
                None => oscillators::drum(note.key, random),
            });
            mix_into(&mut sound[samples(note.start as f32).min(length)..], hit, note.velocity.powi(2));
        }
        sound
    }

    /// Sounds of any kind at random times, as from a stage or an audience.
    pub fn clutter(&self, length: usize, random: &mut Random) -> Vec<f32> {
        let (mut sound, kinds) = (vec![0.0; length], self.0.values().collect::<Vec<_>>());
        let count = length as f32 / RATE as f32 * random.log_uniform(0.1..2.0);
        for _ in 0..if kinds.is_empty() { 0 } else { count as usize } {
            let hits = self.0.get(&Kind::Other).filter(|_| random.chance(0.6)).unwrap_or_else(|| random.pick(&kinds));
            let hit = vary(&hits[random.below(hits.len())], random.gain_db(-20.0..0.0), random);
            mix_into(&mut sound[random.below(length)..], &hit, 1.0);
        }
        sound
    }
}

/// A hit that is retuned and damped.
fn vary(hit: &[f32], mut gain: f32, random: &mut Random) -> Vec<f32> {
    let (speed, damping) = (random.log_uniform(0.8..1.25), decay(random.log_uniform(0.1..3.0)));
    let sample = |index: usize| {
        let place = index as f32 * speed;
        let (before, after) = (hit.get(place as usize)?, hit.get(place as usize + 1)?);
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
        let random = &mut Random::new(&[]);
        for key in [36, 42, 49, 63] {
            let agree =
                (0..20).filter(|_| Kind::of_sound(&oscillators::drum(key, random)) == Kind::of_key(key).0).count();
            assert!(agree >= 15, "key {key}: {agree} of 20");
        }
        let swell: Vec<f32> = (0..20_000).map(|index| index as f32 * random.normal()).collect();
        assert_eq!(Kind::of_sound(&swell), Kind::Other);
    }
}
