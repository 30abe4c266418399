//! Inference on any device.

use crate::ensemble::Ensemble;
use crate::network::{Network, tensor, values};
use crate::{Device, Model, Output};
use ictus_data::{Frames, Result};
use rayon::prelude::*;
use std::sync::{Mutex, mpsc};

/// Bytes in one buffer of a batch. Every adapter can bind 128 MiB.
const MAX_BUFFER: usize = 120 << 20;
/// The most frames in a sequence that the pipeline hands over.
pub const MAX_SEQUENCE: usize = 20_000;

/// A model's ensemble, ready to run on a device.
#[derive(Debug)]
pub enum Runner {
    Kernel(Ensemble),
    Burn(Batched),
}

impl Runner {
    pub fn new(model: &Model, device: Device) -> Result<Self> {
        let settings = &model.network;
        // For each frame and member: the gates, or the copy of the input.
        let bytes = 4 * (8 * settings.hidden).max(settings.projection.unwrap_or(settings.inputs));
        let stack = match device {
            Device::Cpu => return Ok(Self::Kernel(Ensemble::new(settings, &model.members, pulp::Arch::new()))),
            Device::Gpu => (MAX_BUFFER / (bytes * MAX_SEQUENCE)).clamp(1, model.members.len()),
            Device::NdArray => 1,
        };
        let device = crate::device::open(device)?;
        let stacks = model
            .members
            .chunks(stack)
            .map(|members| settings.stack(&members.iter().map(Vec::as_slice).collect::<Vec<_>>(), &device))
            .collect();
        let max_rows = MAX_BUFFER / (bytes * stack).max(4 * settings.inputs);
        Ok(Self::Burn(Batched {
            stacks,
            members: model.members.len(),
            output: settings.output,
            max_rows,
            device,
            queue: Mutex::default(),
            turn: Mutex::default(),
        }))
    }

    /// How many chunks of a long file are worth gathering for one call.
    pub fn parallel_chunks(&self) -> usize {
        if matches!(self, Self::Kernel(_)) { 1 } else { 4 }
    }

    /// For each sequence of features, the beat and downbeat probabilities, shape (frames, 2).
    pub fn activations(&self, sequences: Vec<Frames>) -> Vec<Frames> {
        match self {
            Self::Kernel(ensemble) => sequences.par_iter().map(|features| ensemble.activations(features)).collect(),
            Self::Burn(batched) => batched.activations(sequences),
        }
    }
}

/// Networks on a burn device. Sequences from all threads queue up while the device is busy, and go
/// in together when it is free.
#[derive(Debug)]
pub struct Batched {
    stacks: Vec<Network>,
    members: usize,
    output: Output,
    max_rows: usize,
    device: burn::tensor::Device,
    queue: Mutex<Vec<(Frames, mpsc::Sender<Frames>)>>,
    turn: Mutex<()>,
}

impl Batched {
    fn activations(&self, sequences: Vec<Frames>) -> Vec<Frames> {
        const HEALTHY: &str = "the device has not failed on another thread";
        let (senders, receivers): (Vec<_>, Vec<_>) = sequences.iter().map(|_| mpsc::channel()).unzip();
        self.queue.lock().expect(HEALTHY).extend(sequences.into_iter().zip(senders));
        let turn = self.turn.lock().expect(HEALTHY);
        let mut waiting = std::mem::take(&mut *self.queue.lock().expect(HEALTHY));
        waiting.sort_by_key(|(features, _)| std::cmp::Reverse(features.len()));
        while let Some((longest, _)) = waiting.first() {
            let count = (self.max_rows / longest.len().max(1)).clamp(1, waiting.len());
            let (batch, senders): (Vec<Frames>, Vec<_>) = waiting.drain(..count).unzip();
            // Each caller waits for its own results below, so no send fails.
            senders.iter().zip(self.run(&batch)).for_each(|(sender, result)| drop(sender.send(result)));
        }
        drop(turn);
        receivers.iter().map(|receiver| receiver.recv().expect(HEALTHY)).collect()
    }

    /// The longest sequence comes first.
    fn run(&self, batch: &[Frames]) -> Vec<Frames> {
        let lengths: Vec<usize> = batch.iter().map(Frames::len).collect();
        let mut results: Vec<Frames> = lengths.iter().map(|&length| Frames::zeros(length, 2)).collect();
        let (frames, width) = (lengths[0], batch[0].width());
        if frames == 0 {
            return results;
        }
        let mut padded = Frames::zeros(frames * batch.len(), width);
        for (sequence, features) in batch.iter().enumerate() {
            features
                .rows()
                .enumerate()
                .for_each(|(frame, row)| padded.row_mut(frame * batch.len() + sequence).copy_from_slice(row));
        }
        let input = tensor(padded.into_values(), [frames, batch.len(), width], &self.device);
        for stack in &self.stacks {
            let units = values(stack.forward(input.clone(), &lengths));
            for (row, units) in units
                .chunks_exact(units.len() / (frames * batch.len()))
                .enumerate()
                .filter(|(row, _)| row / batch.len() < lengths[row % batch.len()])
            {
                let sums = results[row % batch.len()].row_mut(row / batch.len());
                for pair in units.chunks_exact(2) {
                    sums.iter_mut()
                        .zip(self.output.probabilities(pair[0], pair[1]))
                        .for_each(|(sum, value)| *sum += value / self.members as f32);
                }
            }
        }
        results
    }
}
