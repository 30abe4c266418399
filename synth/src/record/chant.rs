//! Talk and clapping whose syllables and claps are moved onto a pulse, as in a chant or an unaccompanied rap.
//!
//! They sound just like the scenes that have no beat, so a network must tell the two apart by their timing.

use super::effects;
use super::scenes::{Recordings, Scene};
use super::signal::{from_time, mix_into, samples, scale, set_level, set_peak};
use ictus_data::{Labels, Random};

/// Loudness is taken over blocks of this length, and a piece fades in and out within one.
const BLOCK_SECONDS: f32 = 0.01;
/// A syllable starts where so many blocks are loudest against as many before.
const RISE_BLOCKS: usize = 4;
/// No syllable starts within so many blocks of a stronger one.
const APART_BLOCKS: usize = 11;
/// A syllable may be cut to this share of its length to make way for the next.
const LEAST_KEPT: f64 = 0.65;

/// `seconds` of a chant, and its beats. It has no bars.
pub fn chant(seconds: f64, recordings: &Recordings, random: &mut Random) -> (Vec<f32>, Labels) {
    let talk = if recordings.is_empty() { Scene::Talk } else { Scene::Recorded };
    let scene = [talk, Scene::Talk, Scene::Babble, Scene::Applause][random.weighted(&[0.7, 0.12, 0.08, 0.1])];
    let source = scene.render(samples(2.0 * seconds as f32), recordings, random);

    let period = 60.0 / f64::from(random.log_uniform(75.0..175.0));
    let steps_a_beat = if period < 0.5 { random.pick(&[1, 2]) } else { random.pick(&[2, 2, 3]) };
    let step_seconds = period / steps_a_beat as f64;
    let first = period * f64::from(random.uniform(0.0..1.0));
    let (off_beat_gain, looseness) = (random.gain_db(-8.0..-1.0), random.uniform(0.003..0.018));

    let mut sound = vec![0.0; samples(seconds as f32)];
    let mut step = 0;
    for &[start, end] in syllable_starts(&source).array_windows() {
        let own_steps = (end - start) as f64 / f64::from(crate::RATE) / step_seconds;
        let steps = ((LEAST_KEPT * own_steps).ceil() as usize).min(2 * steps_a_beat);
        let room = samples((steps as f64 * step_seconds) as f32);
        let mut piece = faded(&source[start..source.len().min(end.min(start + room) + samples(BLOCK_SECONDS))]);
        scale(&mut piece, if step % steps_a_beat == 0 { 1.0 } else { off_beat_gain });
        let time = first + step as f64 * step_seconds + f64::from(looseness * random.normal() - BLOCK_SECONDS);
        if time >= seconds {
            break;
        }
        mix_into(from_time(&mut sound, time.max(0.0)), &piece, 1.0);
        step += steps;
    }

    // A room and some noise hide the cuts.
    set_level(&mut sound, 1.0);
    let mut room = effects::reverberate(&sound, random.log_uniform(0.2..1.5), random);
    set_level(&mut room, random.gain_db(-26.0..-4.0));
    mix_into(&mut sound, &room, 1.0);
    effects::add_noise(&mut sound, -55.0..-20.0, random);
    set_peak(&mut sound, random.gain_db(-12.0..-0.2));

    let beats = (0..step.div_ceil(steps_a_beat)).map(|beat| first + beat as f64 * period);
    (sound, Labels { times: beats.take_while(|&time| time < seconds).collect(), positions: None })
}

/// The sample that lies a block before each of the sound's strongest rises in loudness.
fn syllable_starts(sound: &[f32]) -> Vec<usize> {
    let block = samples(BLOCK_SECONDS);
    let levels: Vec<f32> = sound.chunks(block).map(|block| block.iter().map(|sample| sample.abs()).sum()).collect();
    let rise = |blocks: &[f32]| blocks[RISE_BLOCKS..].iter().sum::<f32>() - blocks[..RISE_BLOCKS].iter().sum::<f32>();
    let rises: Vec<f32> = levels.windows(2 * RISE_BLOCKS).map(rise).collect();
    let is_start = |&index: &usize| {
        let near = &rises[index.saturating_sub(APART_BLOCKS)..rises.len().min(index + APART_BLOCKS + 1)];
        rises[index] > 0.0 && near.iter().all(|&other| other <= rises[index])
    };
    (0..rises.len()).filter(is_start).map(|index| (index + RISE_BLOCKS - 1) * block).collect()
}

fn faded(piece: &[f32]) -> Vec<f32> {
    let ramp = samples(BLOCK_SECONDS) as f32;
    let gain = |index: usize| (index.min(piece.len() - 1 - index) as f32 / ramp).min(1.0);
    piece.iter().enumerate().map(|(index, sample)| gain(index) * sample).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sound_is_louder_just_after_the_beats_than_just_before() {
        for seed in 0..6 {
            let (sound, labels) = chant(8.0, &Recordings::default(), &mut Random::new(&[seed]));
            let inner = || labels.times.iter().filter(|time| (0.1..7.9).contains(*time));
            let level =
                |start: f64| sound[samples(start as f32)..][..samples(0.05)].iter().map(|x| x.abs()).sum::<f32>();
            let [before, after] = [-0.065, 0.005].map(|offset| inner().map(|time| level(time + offset)).sum::<f32>());
            assert!(inner().count() >= 8 && after > 1.2 * before, "{seed}: {after} against {before}");
        }
    }
}
