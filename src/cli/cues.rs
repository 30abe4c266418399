//! `ictus cues`, which is hidden: a JSON line for each recording, with its beats, each section's confidence cues, and those
//! of the other metrical levels.

use super::batch::{self, Batch};
use super::{console, flags};
use ictus::{Activation, Device, Result, Tracker};
use ictus_infer::describe::{confidence, levels};
use ictus_infer::salience::Salience;
use serde_json::{Value, json};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    batch: batch::Flags,
    #[command(flatten)]
    model: flags::ModelFile,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let tracker = Tracker::new(&args.model.options(device)?)?;
    let batch = Batch::new(&args.batch, args.model.model.as_deref())?;
    let line = |index: usize| {
        let input = &batch.inputs[index];
        let activations = input.activations(&tracker, Activation::Network, args.batch.fps)?;
        let beats = tracker.decode(&activations)?;
        let sections =
            beats.sections.iter().zip(confidence::section_cues(&activations, &beats)).map(|(section, cues)| {
                let cues = Value::from_iter(cues);
                json!({"start": section.start, "end": section.end, "cues": cues})
            });
        let sections = Value::from_iter(sections);
        let levels = levels::cues(&Salience::new(&activations), &beats);
        Ok(Some(
            json!({"file": input.name.to_string_lossy(), "beats": beats.times, "sections": sections, "levels": levels}),
        ))
    };
    batch.run(line, |line| console::print(format!("{line}\n")))?;
    batch.finish()
}
