//! The states of the bar-pointer model, and the transitions between them.
//!
//! The paper's state is a position within the bar and a tempo. Between two beats the position only counts frames, so
//! here a state is a whole beat: its slot in the bar, and its length in frames.

use super::RATE;
use super::score::fixed;
use std::ops::RangeInclusive;

/// The prior on tempo: the likeliest length in frames.
const USUAL_LENGTH: f32 = 55.0;
/// The cost a second of being an octave from that length.
const OCTAVE_COST: f32 = 0.5;
/// Each beat earns this, which offsets what the transitions cost a faster tempo. It also offsets the beats that a
/// network misses in real music, which would otherwise make half the tempo look better.
const BEAT_REWARD: f32 = 2.25;
/// Neighbouring lengths differ by up to one part in this many. That is finer than players keep time, and a mix of two
/// lengths gives any tempo between.
const LENGTH_RESOLUTION: usize = 40;

/// One beat of a bar.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    /// Beats in the bar.
    pub meter: u32,
    /// From 1.
    pub position: u32,
    /// The prior against its meter.
    pub cost: f32,
}

impl Slot {
    /// The one slot of a search that knows nothing of bars.
    pub const ANY_BEAT: Self = Self { meter: 1, position: 1, cost: 0.0 };

    /// The slots of one bar. Their cost is the prior on meters: without it, bars of six would take every piece in three
    /// or four whose downbeats are weak, for having fewer of them.
    pub fn bar(meter: u32) -> impl Iterator<Item = Self> {
        let cost = match meter {
            3 | 4 => 0.0,
            2 => 0.2,
            _ => 0.3,
        };
        (1..=meter).map(move |position| Self { meter, position, cost })
    }

    pub fn is_downbeat(self) -> bool {
        self.position == 1
    }

    fn ends_bar(self) -> bool {
        self.position == self.meter
    }
}

/// One kind of beat, as indices into a [`Space`]'s slots and lengths.
#[derive(Clone, Copy)]
pub struct State {
    pub slot: usize,
    pub length: usize,
}

/// A step to or from a neighbouring slot.
#[derive(Clone, Copy)]
pub struct Link {
    pub slot: usize,
    /// In fixed point.
    pub cost: i32,
}

/// States and transitions. Costs are in natural-log units.
pub struct Space {
    /// Beat lengths in frames, increasing, from a block to 200.
    pub lengths: Vec<usize>,
    /// The cost of changing the length by a factor of e. It is the paper's λ, but on the log of the ratio of lengths.
    pub stiffness: f32,
    /// The beats of each meter in turn.
    pub slots: Vec<Slot>,
    pub meter_change_cost: f32,
}

/// The beat lengths to consider within a range, both of its ends included.
pub fn lengths(range: RangeInclusive<usize>) -> Vec<usize> {
    let (mut length, longest) = range.into_inner();
    let mut lengths = vec![length];
    while length < longest {
        length = longest.min(length + spacing(length));
        lengths.push(length);
    }
    lengths
}

/// The step from a beat length to the next one considered.
fn spacing(length: usize) -> usize {
    (length / LENGTH_RESOLUTION).max(1)
}

impl Space {
    /// For each length, the stiffness times its logarithm. A change of tempo costs the difference of two heights.
    pub fn heights(&self) -> Vec<i32> {
        self.lengths.iter().map(|&length| fixed(self.stiffness * (length as f32).ln())).collect()
    }

    /// For each length, what a beat earns whatever is observed.
    pub fn priors(&self) -> Vec<i32> {
        let prior = |&length: &usize| {
            let frames = length as f32;
            let octaves = (frames / USUAL_LENGTH).log2();
            let tempo_cost = OCTAVE_COST * frames / RATE as f32 * octaves.powi(2);
            // With heights d apart, the weights of the transitions are exp(-d |k|), which add up to 1 / tanh(d / 2).
            let normaliser = (0.5 * self.stiffness * spacing(length) as f32 / frames).tanh();
            fixed(BEAT_REWARD - tempo_cost + normaliser.ln())
        };
        self.lengths.iter().map(prior).collect()
    }

    /// The slots that can come before `slot`: the beat before it, or for a downbeat the last beat of any bar.
    pub fn predecessors(&self, slot: usize) -> Vec<Link> {
        let own = self.slots[slot];
        if !own.is_downbeat() {
            return vec![Link { slot: slot - 1, cost: 0 }];
        }
        let mut links = Vec::new();
        for (index, other) in self.slots.iter().enumerate() {
            if other.ends_bar() {
                let cost = if other.meter == own.meter { 0 } else { fixed(self.meter_change_cost) };
                links.push(Link { slot: index, cost });
            }
        }
        links
    }

    /// The slots that can come after `slot`. Each link's cost includes that of the slot it leads to.
    pub fn successors(&self, slot: usize) -> Vec<Link> {
        let mut links = Vec::new();
        for (index, next) in self.slots.iter().enumerate() {
            if let Some(link) = self.predecessors(index).iter().find(|link| link.slot == slot) {
                links.push(Link { slot: index, cost: link.cost + fixed(next.cost) });
            }
        }
        links
    }
}
