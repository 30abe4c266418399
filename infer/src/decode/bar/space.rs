//! The states of the bar-pointer model, and the transitions between them.

use super::score::fixed;

/// The prior on tempo: the likeliest length in frames, and the cost a second of being an octave off.
const USUAL_LENGTH: f32 = 55.0;
const OCTAVE_COST: f32 = 0.5;
/// Each beat earns this, which offsets what the transitions cost a faster tempo.
const BEAT_REWARD: f32 = 1.0;

/// One beat of a bar.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub meter: u32,
    /// From 1.
    pub position: u32,
    pub cost: f32,
}

/// States and transitions. Costs are in natural-log units.
pub struct Space {
    /// Beat lengths in frames, increasing, from a block to 200.
    pub lengths: Vec<usize>,
    /// The cost of changing the length by a factor of e.
    pub stiffness: f32,
    /// The beats of each meter in turn.
    pub slots: Vec<Slot>,
    pub meter_change: f32,
}

/// The step from a beat length to the next one considered. A step of up to 2.5% is finer than
/// players keep time, and a mix of two lengths gives any tempo between.
pub fn spacing(length: usize) -> usize {
    (length / 40).max(1)
}

impl Space {
    /// For each length, the stiffness times its logarithm.
    pub fn heights(&self) -> Vec<i32> {
        self.lengths.iter().map(|&length| fixed(self.stiffness * (length as f32).ln())).collect()
    }

    /// For each length, the log of the factor that makes its transitions add up to one, and the
    /// prior on its tempo.
    pub fn priors(&self) -> Vec<i32> {
        let prior = |length: f32| {
            let normaliser = (0.5 * self.stiffness * spacing(length as usize) as f32 / length).tanh();
            BEAT_REWARD - OCTAVE_COST * length / 100.0 * (length / USUAL_LENGTH).log2().powi(2) + normaliser.ln()
        };
        self.lengths.iter().map(|&length| fixed(prior(length as f32))).collect()
    }

    /// The slots that can come before `slot`, with the cost of each.
    pub fn sources(&self, slot: usize) -> Vec<(usize, i32)> {
        let Slot { meter, position, .. } = self.slots[slot];
        let ends = self.slots.iter().enumerate().filter(|(_, other)| other.position == other.meter);
        match position {
            1 => ends
                .map(|(index, other)| (index, if other.meter == meter { 0 } else { fixed(self.meter_change) }))
                .collect(),
            _ => vec![(slot - 1, 0)],
        }
    }

    /// The slots that can come after `slot`, with the cost of each, its own included.
    pub fn successors(&self, slot: usize) -> Vec<(usize, i32)> {
        let step = |(next, details): (usize, &Slot)| {
            let (_, cost) = self.sources(next).into_iter().find(|&(source, _)| source == slot)?;
            Some((next, cost + fixed(details.cost)))
        };
        self.slots.iter().enumerate().filter_map(step).collect()
    }
}
