//! Blocks of any format to mono at one rate.

use super::{Downmix, Resampler, Spec};
use crate::Result;

pub(super) struct MonoConverter {
    rate: u32,
    /// For the format of the latest block.
    stage: Option<Stage>,
}

struct Stage {
    spec: Spec,
    downmix: Downmix,
    resampler: Resampler,
}

impl MonoConverter {
    pub fn new(rate: u32) -> Self {
        Self { rate, stage: None }
    }

    /// Takes interleaved samples, and appends the output that they complete.
    pub fn push(&mut self, block: &[f32], spec: Spec, output: &mut Vec<f32>) -> Result<()> {
        if self.stage.as_ref().is_some_and(|stage| stage.spec.rate != spec.rate) {
            self.finish(output);
        }
        let stage = match &mut self.stage {
            Some(stage) => stage,
            None => self.stage.insert(Stage {
                spec,
                downmix: Downmix::new(spec.channels, spec.rate),
                resampler: Resampler::new(spec.rate, self.rate)?,
            }),
        };
        if stage.spec != spec {
            stage.spec = spec;
            stage.downmix = Downmix::new(spec.channels, spec.rate);
        }
        output.extend_from_slice(stage.resampler.push(stage.downmix.mono(block)));
        Ok(())
    }

    /// Appends the rest of the output.
    pub fn finish(&mut self, output: &mut Vec<f32>) {
        if let Some(mut stage) = self.stage.take() {
            output.extend_from_slice(stage.resampler.finish());
        }
    }
}
