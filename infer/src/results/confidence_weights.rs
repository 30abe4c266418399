//! The fitted weights of the confidence. checkpoints/fit_confidence.py writes this file.

pub const BIAS: f64 = -2.550;
/// Each cue's name and weight, in the order of `confidence::cues`.
#[rustfmt::skip]
pub const WEIGHTS: [(&str, f64); 3] = [
    ("explained", 3.760),
    ("strength", 0.800),
    ("bar certainty", 0.890),
];
