mod dataset;
mod features;
mod labels;
mod parsers;
#[cfg(feature = "synth")]
mod synth;
