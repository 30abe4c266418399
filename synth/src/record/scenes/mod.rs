//! Sounds that have no beat: `people` who talk or clap, the `outdoors` and machines, and `recordings` of anything else.

mod outdoors;
mod people;
mod recordings;

pub use recordings::Recordings;

use super::effects;
use super::signal::{Filter, decay, mix_into, samples, set_level};
use ictus_data::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scene {
    Talk,
    Babble,
    Applause,
    Crowd,
    Chimes,
    Rain,
    Wind,
    Birds,
    Traffic,
    Hiss,
    Hum,
    Recorded,
}

impl Scene {
    /// Each scene, with its name and how often it is drawn.
    const ALL: [(Self, &'static str, f32); 12] = [
        (Self::Talk, "talk", 1.3),
        (Self::Babble, "babble", 1.3),
        (Self::Applause, "applause", 2.2),
        (Self::Crowd, "crowd", 0.6),
        (Self::Chimes, "chimes", 0.7),
        (Self::Rain, "rain", 0.45),
        (Self::Wind, "wind", 0.35),
        (Self::Birds, "birds", 0.45),
        (Self::Traffic, "traffic", 0.35),
        (Self::Hiss, "hiss", 0.7),
        (Self::Hum, "hum", 0.3),
        (Self::Recorded, "recorded", 3.5),
    ];

    pub fn draw(recordings: &Recordings, random: &mut Random) -> Self {
        let is_missing = |scene: Self| scene == Self::Recorded && recordings.is_empty();
        Self::ALL[random.weighted(&Self::ALL.map(|(scene, _, weight)| if is_missing(scene) { 0.0 } else { weight }))].0
    }

    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|(scene, ..)| *scene == self).map_or("scene", |(_, name, _)| name)
    }

    /// Whether it is heard over music as well as beside it.
    pub fn has_people(self) -> bool {
        matches!(self, Self::Talk | Self::Babble | Self::Applause | Self::Crowd | Self::Recorded)
    }

    /// `length` samples of the scene, at a level of one.
    pub fn render(self, length: usize, recordings: &Recordings, random: &mut Random) -> Vec<f32> {
        let mut sound = match self {
            Self::Talk => people::talk(length, random),
            Self::Babble => people::babble(length, random),
            Self::Applause => people::applause(length, random),
            Self::Crowd => people::crowd(length, random),
            Self::Chimes => outdoors::chimes(length, random),
            Self::Rain => outdoors::rain(length, random),
            Self::Wind => outdoors::wind(length, random),
            Self::Birds => outdoors::birds(length, random),
            Self::Traffic => outdoors::traffic(length, random),
            Self::Hiss => outdoors::hiss(length, random),
            Self::Hum => outdoors::hum(length, random),
            Self::Recorded => recordings.render(length, random),
        };
        // Scenes go through the same rooms and machines as music, so that those do not tell the two apart.
        effects::equalise(&mut sound, 8.0, random);
        set_level(&mut sound, 1.0);
        if !matches!(self, Self::Hiss | Self::Hum | Self::Wind) && random.chance(0.6) {
            let mut room = effects::reverberate(&sound, random.log_uniform(0.2..2.2), random);
            set_level(&mut room, random.gain_db(-22.0..0.0));
            mix_into(&mut sound, &room, 1.0);
        }
        if random.chance(0.3) {
            effects::compress(&mut sound, random);
        }
        if random.chance(0.15) {
            effects::low_pass(&mut sound, random.log_uniform(2500.0..8000.0));
        }
        set_level(&mut sound, 1.0);
        if random.chance(0.5) {
            effects::add_noise(&mut sound, -55.0..-14.0, random);
        }
        sound
    }
}

/// A smooth random curve of about unit size.
struct Drift {
    samples_between: f32,
    points: Vec<f32>,
}

impl Drift {
    /// A curve over `length` samples that turns about every `seconds`.
    fn new(length: usize, seconds: f32, random: &mut Random) -> Self {
        let samples_between = samples(seconds).max(1);
        let points = (0..length / samples_between + 2).map(|_| random.normal()).collect();
        Self { samples_between: samples_between as f32, points }
    }

    fn at(&self, index: usize) -> f32 {
        let place = index as f32 / self.samples_between;
        let before = (place as usize).min(self.points.len() - 2);
        let share = (place - before as f32).min(1.0);
        let eased = share * share * (3.0 - 2.0 * share);
        self.points[before] + eased * (self.points[before + 1] - self.points[before])
    }
}

/// A band of noise around `hz` that falls by 1/e in `seconds`: a clap, a drop or a knock.
fn burst(hz: f32, q: f32, seconds: f32, random: &mut Random) -> Vec<f32> {
    let mut filter = Filter::new(hz, q);
    let fall = decay(seconds);
    let mut level = q.sqrt();
    let next = |_| {
        level *= fall;
        filter.step(level * random.uniform(-1.0..1.0)).band
    };
    (0..samples(6.0 * seconds)).map(next).collect()
}

/// The seconds until the next of some events that come at random, at a mean rate of `hz`.
fn wait(hz: f32, random: &mut Random) -> f32 {
    -random.uniform(1e-6..1.0).ln() / hz
}

/// Mixes in `events` at random times, at a mean rate of `hz` that comes and goes by the factor e to the `gustiness`.
fn scatter(sound: &mut [f32], events: &[Vec<f32>], hz: f32, gustiness: f32, random: &mut Random) {
    let gusts = Drift::new(sound.len(), random.uniform(1.0..4.0), random);
    let mut index = samples(wait(2.0 * hz, random));
    while index < sound.len() {
        let event = &events[random.below(events.len())];
        mix_into(&mut sound[index..], event, random.gain_db(-18.0..0.0));
        index += 1 + samples(wait(hz * (gustiness * gusts.at(index)).exp(), random).min(4.0));
    }
}

/// A band of noise around `hz` at a level of one, whose pitch and level drift by the factor e to the `gustiness`,
/// turning about every `seconds`.
fn gusting_noise(length: usize, hz: f32, q: f32, gustiness: f32, seconds: f32, random: &mut Random) -> Vec<f32> {
    const BLOCK: usize = 64;
    let slow = Drift::new(length, seconds, random);
    // A second curve at an unrelated pace keeps the turns from making a pulse.
    let fast = Drift::new(length, seconds * random.uniform(0.55..0.8), random);
    let mut filter = Filter::default();
    let mut sound = vec![0.0; length];
    for (index, block) in sound.chunks_mut(BLOCK).enumerate() {
        let gain = (0.7 * gustiness * (slow.at(index * BLOCK) + fast.at(index * BLOCK))).exp();
        filter.tune(hz * gain.powf(0.4), q);
        block.iter_mut().for_each(|sample| *sample = gain * filter.step(random.uniform(-1.0..1.0)).band);
    }
    set_level(&mut sound, 1.0);
    sound
}
