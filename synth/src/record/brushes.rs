//! Wire brushes on a snare drum.

use super::signal::{Filter, from_time, samples, sine};
use crate::score::Part;
use ictus_data::Random;

/// Renders a part whose notes start at or after zero seconds. `period` is the seconds of a beat: a note of nearly a
/// beat or more is a sweep, which is loudest between the beats, and a shorter one is a tap.
pub fn render(part: &Part, period: f32, length: usize, random: &mut Random) -> Vec<f32> {
    let mut envelope = vec![0.0; length];
    let tap_samples = samples(random.uniform(0.08..0.25));
    let sweep_level = random.uniform(0.1..0.6);
    for note in &part.notes {
        let is_sweep = note.length as f32 > 0.85 * period;
        let duration = if is_sweep { samples(note.length as f32) } else { tap_samples };
        for (index, level) in from_time(&mut envelope, note.start).iter_mut().take(duration).enumerate() {
            let progress = index as f32 / duration as f32;
            let tap = (1.0 - progress).powi(4) * (20.0 * progress).min(1.0);
            *level += note.velocity.powi(2) * if is_sweep { sweep_level * sine(0.5 * progress) } else { tap };
        }
    }
    let mut wires = Filter::new(random.log_uniform(2000.0..6000.0), 0.6);
    envelope.iter().map(|level| level * wires.step(random.uniform(-1.0..1.0)).band).collect()
}
