//! Guitars: plucked strings, and the wooden body or the amplifier that they are heard through.

use super::effects::{Bell, FLAT, soft_clip};
use super::signal::{DENORMAL_GUARD, Filter, decay, from_time, hertz, samples, set_level};
use crate::RATE;
use crate::manner::MUTED_BELOW;
use crate::score::{Note, Part};
use ictus_data::Random;

/// How a string sounds, open or under the palm.
struct Touch {
    /// The cutoff of the noise that sets it moving.
    pick_hz: f32,
    decay_seconds: f32,
}

/// Renders the bare strings of a part whose notes start at or after zero seconds.
pub fn strings(part: &Part, detune: f32, length: usize, random: &mut Random) -> Vec<f32> {
    let open = Touch { pick_hz: random.log_uniform(900.0..4000.0), decay_seconds: random.log_uniform(0.5..2.0) };
    let muted = Touch { pick_hz: random.log_uniform(250.0..900.0), decay_seconds: random.log_uniform(0.05..0.2) };
    let release_seconds = random.log_uniform(0.008..0.05);
    let mut sound = vec![0.0; length];
    for note in &part.notes {
        let touch = if note.velocity < MUTED_BELOW { &muted } else { &open };
        // No two strings are quite in tune, which makes a distorted chord beat and churn.
        let hz = hertz(note.key as f32 + detune + 0.05 * random.normal()).clamp(30.0, 3000.0);
        pluck(note, hz, touch, release_seconds, from_time(&mut sound, note.start), random);
    }
    sound
}

/// Karplus and Strong's string: a period of noise that goes round a delay line, and loses its treble first.
fn pluck(note: &Note, hz: f32, touch: &Touch, release_seconds: f32, output: &mut [f32], random: &mut Random) {
    let period = RATE as f32 / hz;
    let mut pick = Filter::new(touch.pick_hz * (0.4 + note.velocity), 0.5);
    let mut string: Vec<f32> = (0..period.ceil() as usize).map(|_| pick.step(random.uniform(-1.0..1.0)).low).collect();
    let mean = string.iter().sum::<f32>() / string.len() as f32;
    string.iter_mut().for_each(|sample| *sample -= mean);
    set_level(&mut string, note.velocity);

    // Blending each sample with the next shortens the loop to the exact period, and damps it.
    let blend = string.len() as f32 - period;
    let kept_per_period = decay(touch.decay_seconds).powf(period);
    let held = samples((note.length as f32).min(6.0 * touch.decay_seconds));
    let release = decay(release_seconds);
    let mut gate = 1.0;
    let mut head = 0;
    for (index, output) in output.iter_mut().take(held + samples(6.0 * release_seconds)).enumerate() {
        let next = if head + 1 == string.len() { 0 } else { head + 1 };
        *output += gate * string[head];
        string[head] = kept_per_period * (string[head] + blend * (string[next] - string[head])) + DENORMAL_GUARD;
        gate *= if index < held { 1.0 } else { release };
        head = next;
    }
}

/// The resonances of an instrument's body: `count` narrow peaks and dips, spread from the bass to the treble.
pub fn resonate(sound: &mut [f32], count: usize, random: &mut Random) {
    const LOWEST_HZ: f32 = 100.0;
    const OCTAVES: f32 = 5.3;
    let edge = |index: usize| LOWEST_HZ * (OCTAVES * index as f32 / count as f32).exp2();
    let mut bells: Vec<Bell> =
        (0..count).map(|index| Bell::draw(edge(index)..edge(index + 1), 5.0, -8.0..10.0, random)).collect();
    for sample in sound {
        for bell in &mut bells {
            *sample = bell.step(*sample);
        }
    }
}

/// Two clipping stages, which leave almost nothing of a note's attack and decay, and then a loudspeaker cabinet.
pub fn amplify(sound: &mut [f32], random: &mut Random) {
    set_level(sound, random.log_uniform(4.0..60.0));
    // The bass is cut before the clipping, to keep it tight, and put back by the cabinet.
    let mut tightener = Filter::new(random.log_uniform(100.0..600.0), 0.5);
    let mut coupling = Filter::new(70.0, FLAT);
    let bias = random.uniform(0.0..0.5);
    let second_gain = random.uniform(1.5..5.0);
    let mut cabinet = [
        Bell::draw(90.0..160.0, 1.5, 2.0..10.0, random),
        Bell::draw(400.0..1000.0, FLAT, -10.0..2.0, random),
        Bell::draw(1800.0..3800.0, 1.5, 2.0..10.0, random),
    ];
    let mut cone = [Filter::new(random.uniform(4000.0..7000.0), 0.9); 2];
    for sample in sound {
        let first = soft_clip(tightener.step(*sample).high + bias);
        *sample = soft_clip(second_gain * coupling.step(first).high);
        for bell in &mut cabinet {
            *sample = bell.step(*sample);
        }
        for filter in &mut cone {
            *sample = filter.step(*sample).low;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::signal::energy;
    use super::*;
    use crate::score::Role;

    fn a_string(velocity: f32, random: &mut Random) -> Vec<f32> {
        let part = Part::new(Role::Chords, 0, vec![Note { start: 0.0, length: 1.0, key: 45, velocity }]);
        strings(&part, 0.0, samples(1.0), random)
    }

    /// The share of its energy that is left after half a second.
    fn sustain(sound: &[f32]) -> f32 {
        energy(&sound[samples(0.5)..samples(0.6)]) / energy(&sound[..samples(0.1)])
    }

    #[test]
    fn a_string_is_in_tune_and_the_palm_damps_it_and_the_amplifier_sustains_it() {
        for seed in 0..10 {
            let random = &mut Random::new(&[seed]);
            let mut open = a_string(0.9, random);
            let likeness = |lag: &usize| (1e3 * ictus_data::simd::dot(&open, &open[*lag..])) as i64;
            let period = (120..300).max_by_key(likeness).unwrap();
            assert!((period as f32 - RATE as f32 / 110.0).abs() < 2.5, "{period}");

            let clean = sustain(&open);
            assert!(sustain(&a_string(0.4, random)) < 0.2 * clean);
            amplify(&mut open, random);
            assert!(sustain(&open) > clean);
        }
    }
}
