//! The rhythm model: what the default lattice learns, in place of the paper's n-grams and Gaussians.
//!
//! Its [`Habits`] are counted from labels alone, as n-grams are. Its [`Scorer`] is fitted discriminatively on a
//! network's activations. docs/methods.md describes both.

use crate::container::{Format, Tensors};
use ictus_data::{Error, Result, simd};
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;
use std::sync::LazyLock;

/// Classes of piece by how evenly they keep time, the steadiest first.
pub const CLASSES: usize = 3;
/// The sizes of a change from one beat's duration to the next's at which its density is held. See [`pace`].
pub const CHANGE_KNOTS: [f32; 10] = [0.0, 0.02, 0.04, 0.07, 0.11, 0.16, 0.24, 0.36, 0.55, 0.9];
/// The tempi at which their density is held: a third of an octave apart.
pub const TEMPO_KNOTS_BPM: [f32; 11] = [30.0, 37.8, 47.6, 60.0, 75.6, 95.2, 120.0, 151.2, 190.5, 240.0, 302.4];
/// The bar lengths that a piece can keep to.
pub const METERS: RangeInclusive<usize> = 2..=7;
const METER_COUNT: usize = *METERS.end() - *METERS.start() + 1;
/// The duration against which others are measured: a beat at 120 BPM.
pub const USUAL_SECONDS: f32 = 0.5;

/// Values that describe a word to the scorer.
pub const FEATURES: usize = 32;

/// What a file may hold. Within these limits, no score of the decoder overflows.
const PROBABILITIES: RangeInclusive<f32> = 1e-9..=1.0;
const WEIGHTS: RangeInclusive<f32> = -1e3..=1e3;

/// A file that holds a rhythm model alone.
const FORMAT: Format = Format { kind: "rhythm", version: 1 };

/// A duration on the scale whose differences are changes. Near 120 BPM a difference is the log of the ratio of two
/// durations. It counts for less between shorter ones, since players and networks miss a beat by about as many
/// milliseconds at any tempo.
pub fn pace(seconds: f32) -> f32 {
    2.0 * (seconds / USUAL_SECONDS).sqrt()
}

/// Where a value lies among increasing knots.
#[derive(Clone, Copy, Debug)]
pub struct Between {
    pub lower: usize,
    /// The share of the knot after `lower`.
    pub upper_share: f32,
}

impl Between {
    /// Past either end, it is that end.
    pub fn find(knots: &[f32], value: f32) -> Self {
        let lower = knots.partition_point(|&knot| knot <= value).clamp(1, knots.len() - 1) - 1;
        Self { lower, upper_share: ((value - knots[lower]) / (knots[lower + 1] - knots[lower])).clamp(0.0, 1.0) }
    }

    /// The value here of a curve through `values` at the knots.
    pub fn of(self, values: &[f32]) -> f32 {
        values[self.lower] + self.upper_share * (values[self.lower + 1] - values[self.lower])
    }

    /// Shares an `amount` between the two knots.
    pub fn add(self, amount: f32, totals: &mut [f32]) {
        totals[self.lower] += amount * (1.0 - self.upper_share);
        totals[self.lower + 1] += amount * self.upper_share;
    }
}

/// How a bar stands to the meter around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BarKind {
    Regular,
    /// Half as long, as a bar of two among bars of four.
    Half,
    /// Shorter in any other way.
    Short,
    Long,
    /// The first of another meter.
    NewMeter,
}

impl BarKind {
    pub const COUNT: usize = 5;

    /// A bar of so many `beats` in a passage that keeps to `meter`.
    pub fn of(beats: usize, meter: usize) -> Self {
        match beats {
            _ if beats == meter => Self::Regular,
            _ if beats > meter => Self::Long,
            _ if beats > 1 && 2 * beats == meter => Self::Half,
            _ => Self::Short,
        }
    }
}

/// How tempo and meter behave in labelled music. Each array is a distribution.
#[derive(Clone, Debug, PartialEq)]
pub struct Habits {
    /// The pieces that were counted.
    pub pieces: usize,
    /// By [`TEMPO_KNOTS_BPM`].
    pub tempi: [f32; TEMPO_KNOTS_BPM.len()],
    pub classes: [f32; CLASSES],
    /// For each class, by [`CHANGE_KNOTS`].
    pub changes: [[f32; CHANGE_KNOTS.len()]; CLASSES],
    /// By [`METERS`].
    pub meters: [f32; METER_COUNT],
    /// By [`BarKind`].
    pub bars: [f32; BarKind::COUNT],
}

impl Habits {
    /// Of no pieces: everything is as likely as anything else.
    pub fn uniform() -> Self {
        fn even<const N: usize>() -> [f32; N] {
            [1.0 / N as f32; N]
        }
        Self { pieces: 0, tempi: even(), classes: even(), changes: [even(); CLASSES], meters: even(), bars: even() }
    }

    /// Every array, with its name in a file.
    pub fn parts(&mut self) -> [(&'static str, &mut [f32]); 5] {
        [
            ("tempi", &mut self.tempi),
            ("classes", &mut self.classes),
            ("changes", self.changes.as_flattened_mut()),
            ("meters", &mut self.meters),
            ("bars", &mut self.bars),
        ]
    }
}

/// Two figures of a word: its scores, or their derivatives.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scores {
    /// For being there at all.
    pub word: f32,
    /// Added where it starts a bar.
    pub downbeat: f32,
}

/// A word's scores as weighted sums of its features.
#[derive(Clone, Debug, PartialEq)]
pub struct Scorer {
    /// The tracks that it was fitted on.
    pub tracks: usize,
    /// For [`Scores::word`], and for [`Scores::downbeat`].
    pub weights: [[f32; FEATURES]; 2],
    /// Added to the log density of a change, since an activation's peaks do not move quite as labels do.
    pub corrections: [[f32; CHANGE_KNOTS.len()]; CLASSES],
}

impl Scorer {
    pub const ZERO: Self =
        Self { tracks: 0, weights: [[0.0; FEATURES]; 2], corrections: [[0.0; CHANGE_KNOTS.len()]; CLASSES] };

    /// Both arrays, with their names in a file.
    fn parts(&mut self) -> [(&'static str, &mut [f32]); 2] {
        [("weights", self.weights.as_flattened_mut()), ("corrections", self.corrections.as_flattened_mut())]
    }

    /// Every number that is fitted, always in the same order.
    pub fn parameters(&mut self) -> impl Iterator<Item = &mut f32> {
        self.parts().into_iter().flat_map(|(_, values)| values)
    }

    #[inline]
    pub fn scores(&self, features: &[f32; FEATURES]) -> Scores {
        let [word, downbeat] = &self.weights;
        Scores { word: simd::dot(word, features), downbeat: simd::dot(downbeat, features) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rhythm {
    pub habits: Habits,
    pub scorer: Scorer,
}

#[derive(Serialize, Deserialize)]
pub(super) struct RhythmHeader {
    pieces: usize,
    tracks: usize,
}

impl Rhythm {
    /// The one that serves every model without its own, and from which training adapts one. Its features do not depend
    /// on a network's scale, so it suits any.
    pub fn standard() -> &'static Self {
        static STANDARD: LazyLock<Rhythm> = LazyLock::new(|| {
            Rhythm::from_bytes(include_bytes!("standard-rhythm.safetensors")).expect("the standard rhythm is valid")
        });
        &STANDARD
    }

    /// As a file of its own, like the standard one's.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut tensors = Tensors::default();
        let header = self.store(&mut tensors);
        FORMAT.write(&header, &tensors, true)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (header, mut tensors) = FORMAT.read(bytes)?;
        Self::load(header, &mut tensors)
    }

    pub(super) fn store(&self, tensors: &mut Tensors) -> RhythmHeader {
        let Self { mut habits, mut scorer } = self.clone();
        for (name, values) in habits.parts().into_iter().chain(scorer.parts()) {
            tensors.insert(tensor_name(name), &[values.len()], values.to_vec());
        }
        RhythmHeader { pieces: habits.pieces, tracks: scorer.tracks }
    }

    pub(super) fn load(header: RhythmHeader, tensors: &mut Tensors) -> Result<Self> {
        let mut habits = Habits { pieces: header.pieces, ..Habits::uniform() };
        let mut scorer = Scorer { tracks: header.tracks, ..Scorer::ZERO };
        let probabilities = habits.parts().map(|part| (part, PROBABILITIES));
        let weights = scorer.parts().map(|part| (part, WEIGHTS));
        for ((name, values), range) in probabilities.into_iter().chain(weights) {
            let name = tensor_name(name);
            values.copy_from_slice(&tensors.take(&name, &[values.len()])?);
            if !values.iter().all(|value| range.contains(value)) {
                return Err(Error::malformed(format!("the tensor {name} has a value out of range")));
            }
        }
        Ok(Self { habits, scorer })
    }
}

fn tensor_name(part: &str) -> String {
    format!("lattice.rhythm.{part}")
}
