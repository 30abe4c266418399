//! The fitted weights of the confidence. checkpoints/fit_confidence.py writes this file.

pub const BIAS: f64 = -1.681;
/// Each cue's name and weight, in the order of `confidence::cues`.
#[rustfmt::skip]
pub const WEIGHTS: [(&str, f64); 2] = [
    ("explained", -2.278),
    ("support", 8.673),
];
/// The weights of `levels::cues`.
pub const HALF_WEIGHTS: [f64; 4] = [1.0, 2.0, 0.8, -2.0];
pub const DOUBLE_WEIGHTS: [f64; 4] = [1.0, -2.0, 0.8, -1.0];
