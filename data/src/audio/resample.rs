//! Sample-rate conversion in blocks, without delay.

use super::halve::Halver;
use super::polyphase::Polyphase;
use crate::{Error, Result};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// About how many input samples the general resampler transforms at once.
const CHUNK_SAMPLES: usize = 1024;
/// Chunks of input that push out everything before them.
const FLUSH_CHUNKS: usize = 3;

/// Converts mono sound. Output sample n lies at the time of input sample n × from / to. The
/// signal is continued past both ends with its end values, so a DC offset makes no click.
pub struct Resampler {
    method: Method,
    from: u64,
    to: u64,
    output: Vec<f32>,
    /// Output samples still to discard: the lead-in and the filter's delay.
    skip: usize,
    last_sample: f32,
    received: u64,
    sent: u64,
}

enum Method {
    /// The rates are equal.
    Copy,
    Halve(Box<Halver>),
    Polyphase(Polyphase),
    Fourier(Box<Fourier>),
}

impl Resampler {
    pub fn new(from: u32, to: u32) -> Result<Self> {
        let mut skip = 0;
        let method = if from == to {
            Method::Copy
        } else if from == 2 * to {
            Method::Halve(Box::new(Halver::new(0.0)))
        } else if let Some(polyphase) = Polyphase::new(from as usize, to as usize) {
            Method::Polyphase(polyphase)
        } else {
            let fourier = Fourier::new(from, to)?;
            skip = fourier.fft.output_delay() + fourier.fft.output_frames_next();
            Method::Fourier(Box::new(fourier))
        };
        Ok(Self {
            method,
            from: from.into(),
            to: to.into(),
            output: Vec::new(),
            skip,
            last_sample: 0.0,
            received: 0,
            sent: 0,
        })
    }

    /// Takes a block and returns the output that it completes.
    pub fn push<'a>(&'a mut self, block: &'a [f32]) -> &'a [f32] {
        if block.is_empty() || matches!(self.method, Method::Copy) {
            return block;
        }
        if self.received == 0 {
            self.lead_in_with(block[0]);
        }
        self.last_sample = block[block.len() - 1];
        self.received += block.len() as u64;
        self.convert(block)
    }

    /// Returns the rest of the output.
    pub fn finish(&mut self) -> &[f32] {
        let flush_samples = match &self.method {
            Method::Copy => 0,
            Method::Halve(_) => Halver::FLUSH,
            Method::Polyphase(polyphase) => polyphase.step_samples(),
            Method::Fourier(fourier) => FLUSH_CHUNKS * fourier.fft.input_frames_next(),
        };
        self.convert(&vec![self.last_sample; flush_samples])
    }

    fn lead_in_with(&mut self, first_sample: f32) {
        match &mut self.method {
            Method::Copy => {}
            Method::Halve(halver) => **halver = Halver::new(first_sample),
            Method::Polyphase(polyphase) => polyphase.lead_in_with(first_sample),
            Method::Fourier(fourier) => fourier.pending.resize(fourier.fft.input_frames_next(), first_sample),
        }
    }

    fn convert(&mut self, block: &[f32]) -> &[f32] {
        self.output.clear();
        match &mut self.method {
            Method::Copy => {}
            Method::Halve(halver) => halver.push(block, &mut self.output),
            Method::Polyphase(polyphase) => polyphase.push(block, &mut self.output),
            Method::Fourier(fourier) => fourier.push(block, &mut self.output),
        }
        // Leave out what lies before the input's start, or after its end.
        let skipped = self.skip.min(self.output.len());
        self.skip -= skipped;
        let owed = ((self.received * self.to).div_ceil(self.from) - self.sent) as usize;
        let ready = &self.output[skipped..self.output.len().min(skipped + owed)];
        self.sent += ready.len() as u64;
        ready
    }
}

/// rubato's resampler for any ratio, which takes whole chunks.
struct Fourier {
    fft: Fft<f32>,
    /// Input that does not yet fill a chunk.
    pending: Vec<f32>,
}

impl Fourier {
    fn new(from: u32, to: u32) -> Result<Self> {
        const SUB_CHUNKS: usize = 1;
        const CHANNELS: usize = 1;
        let window = WindowFunction::BlackmanHarris2;
        let fft =
            Fft::new_custom(from as usize, to as usize, CHUNK_SAMPLES, SUB_CHUNKS, CHANNELS, window, FixedSync::Both)
                .map_err(|cause| Error::unsupported(format!("cannot resample {from} Hz to {to} Hz: {cause}")))?;
        Ok(Self { fft, pending: Vec::new() })
    }

    /// Fills the empty `output`.
    fn push(&mut self, block: &[f32], output: &mut Vec<f32>) {
        const SIZED: &str = "the buffers have the sizes that the resampler asked for";
        self.pending.extend_from_slice(block);
        let size_in = self.fft.input_frames_next();
        let size_out = self.fft.output_frames_next();
        let chunks = self.pending.len() / size_in;
        output.resize(chunks * size_out, 0.0);
        for (input, output) in self.pending.chunks_exact(size_in).zip(output.chunks_exact_mut(size_out)) {
            let input = InterleavedSlice::new(input, 1, size_in).expect(SIZED);
            let mut output = InterleavedSlice::new_mut(output, 1, size_out).expect(SIZED);
            self.fft.process_into_buffer(&input, &mut output, None).expect(SIZED);
        }
        self.pending.drain(..chunks * size_in);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lowering_the_rate_keeps_the_pass_band_in_phase_and_removes_the_stop_band() {
        for from in [32_000, 48_000, 96_000] {
            for (hz, gain) in [(100.0, 1.0), (9_900.0, 1.0), (12_150.0, 0.0), (15_000.0, 0.0)] {
                let wave =
                    |index: usize, rate: u32| (index as f64 * hz * std::f64::consts::TAU / f64::from(rate)).cos();
                let input: Vec<f32> = (0..from as usize / 2).map(|index| wave(index, from) as f32).collect();
                let mut resampler = Resampler::new(from, 22_050).unwrap();
                let output: Vec<f32> = input.chunks(777).flat_map(|block| resampler.push(block).to_vec()).collect();
                assert!(output.len() > 7000);
                for (index, &sample) in output.iter().enumerate().skip(30) {
                    assert!((f64::from(sample) - gain * wave(index, 22_050)).abs() < 3e-4, "{hz} Hz at {from}");
                }
            }
        }
    }

    #[test]
    fn a_sine_with_an_offset_keeps_its_phase_and_length_at_any_rate() {
        let wave = |index: usize, rate: u32| {
            0.3 + (index as f64 * 200.0 * std::f64::consts::TAU / f64::from(rate)).sin() as f32
        };
        for from in [8_000, 11_025, 22_050, 44_100, 44_101, 48_000, 192_000] {
            let input: Vec<f32> = (0..from as usize).map(|index| wave(index, from)).collect();
            let mut resampler = Resampler::new(from, 22_050).unwrap();
            let mut output = Vec::new();
            input.chunks(777).for_each(|block| output.extend_from_slice(resampler.push(block)));
            output.extend_from_slice(resampler.finish());
            assert_eq!(output.len(), 22_050, "{from}");
            // A shift by one output sample would be an error of 0.057. The last few lie past the input's end.
            output.truncate(22_045);
            let worst = output.iter().enumerate().map(|(index, x)| (x - wave(index, 22_050)).abs()).fold(0.0, f32::max);
            assert!(worst < 0.057, "{from}: {worst}");
        }
    }
}
