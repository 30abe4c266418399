//! The fitted weights of the confidence. checkpoints/fit_confidence.py writes this file.

pub const BIAS: f64 = -1.644;
/// Each cue's name and weight, in the order of `confidence::cues`.
#[rustfmt::skip]
pub const WEIGHTS: [(&str, f64); 2] = [
    ("explained", -0.340),
    ("support", 6.395),
];
/// The weights of `levels::cues`.
pub const HALF_WEIGHTS: [f64; 5] = [-1.666, 2.239, 1.767, 1.399, 2.084];
pub const DOUBLE_WEIGHTS: [f64; 5] = [-2.930, -2.578, 1.104, 3.125, 0.301];
