//! One instance of the plug-in. It records the host's sound, and tracks it at the end.

use crate::features::FeatureSet;
use crate::outputs::OUTPUTS;
use crate::parameters::Parameters;
use crate::recorder::{Blocks, Recorder};
use ictus::{Error, Model, Result, Sound, Tracker};

pub struct Plugin {
    host_rate: u32,
    pub parameters: Parameters,
    /// `None` until the host has given settings that work.
    blocks: Option<Blocks>,
    /// `None` until the first block.
    take: Option<Take>,
    /// What the host is reading.
    pub features: FeatureSet,
}

/// The sound since the last reset.
struct Take {
    recorder: Recorder,
    /// The host's time at the first block, which is not zero for a selection.
    start_seconds: f64,
}

impl Plugin {
    pub fn new(host_rate: f32) -> Self {
        Self {
            host_rate: host_rate.round() as u32,
            parameters: Parameters::default(),
            blocks: None,
            take: None,
            features: FeatureSet::empty(),
        }
    }

    /// Refuses now whatever would fail at the end.
    pub fn initialise(&mut self, blocks: Blocks) -> Result<()> {
        self.blocks = None;
        self.reset();
        self.recorder(blocks)?;
        Tracker::new(&self.parameters.options())?;
        self.blocks = Some(blocks);
        Ok(())
    }

    pub fn blocks(&self) -> Result<Blocks> {
        self.blocks.ok_or_else(|| Error::invalid("the plug-in has not been initialised"))
    }

    pub fn reset(&mut self) {
        self.take = None;
        self.features = FeatureSet::empty();
    }

    pub fn process(&mut self, block: &[&[f32]], seconds: f64) -> Result<()> {
        let mut take = match self.take.take() {
            Some(take) => take,
            None => {
                self.reset();
                Take { recorder: self.recorder(self.blocks()?)?, start_seconds: seconds }
            }
        };
        take.recorder.push(block);
        self.take = Some(take);
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        self.features = FeatureSet::empty();
        let Some(Take { recorder, start_seconds }) = self.take.take() else { return Ok(()) };
        let samples = recorder.finish();
        let sound = Sound::Samples { samples: &samples, sample_rate: Model::built_in().sample_rate(), channels: 1 };
        let tracker = Tracker::new(&self.parameters.options())?;
        let track = || -> Result<_> {
            let activations = tracker.activations(sound)?;
            let beats = tracker.decode(&activations)?;
            Ok(OUTPUTS.map(|output| output.events(&activations, &beats)))
        };
        // A host may unload the library at any time after this call, so its threads must have ended by then.
        let events = rayon::ThreadPoolBuilder::new().build_scoped(|thread| thread.run(), |pool| pool.install(track));
        self.features = FeatureSet::new(events.map_err(Error::limit)??, start_seconds);
        Ok(())
    }

    fn recorder(&self, blocks: Blocks) -> Result<Recorder> {
        Recorder::new(blocks, self.host_rate)
    }
}
