//! Inference on a burn device. Sequences from all threads queue up while the device is busy, and go in together when
//! it is free.

use crate::network::{Network, tensor, values};
use crate::topology::{GATES, Layer};
use crate::{Device, MAX_SEQUENCE, Model, NetworkSettings, OUTPUT_UNITS, Output};
use ictus_data::{Frames, Result};
use std::cmp::Reverse;
use std::sync::{Mutex, mpsc};

/// Bytes in one buffer of a batch. Every adapter can bind 128 MiB.
const MAX_BUFFER: usize = 120 << 20;
const HEALTHY: &str = "the device has not failed on another thread";

#[derive(Debug)]
pub struct Batched {
    /// The members, as many side by side as a buffer allows.
    stacks: Vec<Network>,
    members: usize,
    output: Output,
    /// The most frames in a batch, padding included.
    max_rows: usize,
    device: burn::tensor::Device,
    queue: Mutex<Vec<Request>>,
    /// Held by the thread that is using the device.
    turn: Mutex<()>,
}

#[derive(Debug)]
struct Request {
    features: Frames,
    reply: mpsc::Sender<Frames>,
}

impl Batched {
    pub(crate) fn new(model: &Model, device: Device) -> Result<Self> {
        let settings = &model.network;
        let member_row_bytes = size_of::<f32>() * widest_row(settings);
        let members_a_stack = match device {
            Device::Gpu => (MAX_BUFFER / (member_row_bytes * MAX_SEQUENCE)).clamp(1, model.members.len()),
            Device::Cpu | Device::NdArray => 1,
        };
        let row_bytes = (member_row_bytes * members_a_stack).max(size_of::<f32>() * settings.inputs);
        let device = crate::device::open(device)?;
        let members: Vec<&[f32]> = model.members.iter().map(Vec::as_slice).collect();
        Ok(Self {
            stacks: members.chunks(members_a_stack).map(|members| settings.stack(members, &device)).collect(),
            members: members.len(),
            output: settings.output,
            max_rows: MAX_BUFFER / row_bytes,
            device,
            queue: Mutex::default(),
            turn: Mutex::default(),
        })
    }

    pub(crate) fn activations(&self, sequences: Vec<Frames>) -> Vec<Frames> {
        let mut replies = Vec::new();
        let mut queue = self.queue.lock().expect(HEALTHY);
        for features in sequences {
            let (reply, receiver) = mpsc::channel();
            queue.push(Request { features, reply });
            replies.push(receiver);
        }
        drop(queue);
        // By the time that it is this thread's turn, another may have served these requests.
        self.serve_queue();
        replies.iter().map(|receiver| receiver.recv().expect(HEALTHY)).collect()
    }

    fn serve_queue(&self) {
        let _turn = self.turn.lock().expect(HEALTHY);
        let mut waiting = std::mem::take(&mut *self.queue.lock().expect(HEALTHY));
        // Sequences of like length go together, so that little of a batch is padding.
        waiting.sort_by_key(|request| Reverse(request.features.len()));
        while let Some(longest) = waiting.first() {
            let count = (self.max_rows / longest.features.len().max(1)).clamp(1, waiting.len());
            let batch: Vec<Request> = waiting.drain(..count).collect();
            let features: Vec<&Frames> = batch.iter().map(|request| &request.features).collect();
            for (request, result) in batch.iter().zip(self.run(&features)) {
                // Each caller waits for its own results, so no send fails.
                request.reply.send(result).ok();
            }
        }
    }

    /// The mean of the members' probabilities, for each sequence.
    fn run(&self, batch: &[&Frames]) -> Vec<Frames> {
        let lengths: Vec<usize> = batch.iter().map(|features| features.len()).collect();
        let mut means: Vec<Frames> = lengths.iter().map(|&length| Frames::zeros(length, OUTPUT_UNITS)).collect();
        let padded = crate::network::time_major(batch, 0.0);
        if padded.is_empty() {
            return means;
        }
        let rows = padded.len();
        let shape = [rows / batch.len(), batch.len(), padded.width()];
        let input = tensor(padded.into_values(), shape, &self.device);
        for stack in &self.stacks {
            let units = values(stack.forward(input.clone(), &lengths).units);
            let width = units.len() / rows;
            let units = Frames::new(units, width);
            for (sequence, mean) in means.iter_mut().enumerate() {
                for (frame, sums) in mean.rows_mut().enumerate() {
                    self.add_members(units.row(frame * batch.len() + sequence), sums);
                }
            }
        }
        means
    }

    /// Adds the share of each member in a stack, from one frame of its output units.
    fn add_members(&self, units: &[f32], sums: &mut [f32]) {
        for member in units.chunks_exact(self.output.units()) {
            for (sum, probability) in sums.iter_mut().zip(self.output.probabilities(member[0], member[1])) {
                *sum += probability / self.members as f32;
            }
        }
    }
}

/// Floats for each frame and member in the largest buffer of any layer.
fn widest_row(settings: &NetworkSettings) -> usize {
    let widest = |layer: &Layer| match layer {
        Layer::Rectified(linear) | Layer::Output(linear) => linear.outputs,
        // The gates, or the member's copy of the input.
        Layer::Lstm(lstm) => (lstm.directions * GATES * lstm.hidden).max(lstm.inputs),
    };
    settings.topology().iter().map(widest).max().unwrap_or(1)
}
