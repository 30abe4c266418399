//! Sample-rate conversion in blocks, by rubato, with its delay taken out.

use crate::{Error, Result};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, Fft, FixedAsync, FixedSync, SincInterpolationParameters, WindowFunction};
use std::sync::Mutex;

/// About how many input samples are transformed at once.
const CHUNK_SAMPLES: usize = 1024;
/// Chunks of input that push out everything before them.
const FLUSH_CHUNKS: usize = 3;
/// The length of the filter for live sound, in samples of the lower rate. Half of it is waited for.
const LIVE_FILTER_SAMPLES: f64 = 48.0;
const CHANNELS: usize = 1;

/// Converts mono sound. Output sample n lies at the time of input sample n × from / to. The
/// signal is continued past both ends with its end values, so a DC offset makes no click.
pub struct Resampler {
    /// `None` if the rates are equal. The mutex is never locked: it makes the trackers that hold this `Sync`.
    converter: Option<Mutex<Box<dyn rubato::Resampler<f32>>>>,
    from: u64,
    to: u64,
    /// Input that does not yet fill a chunk.
    pending: Vec<f32>,
    output: Vec<f32>,
    /// Output samples still to discard: the lead-in and the filter's delay.
    skip: usize,
    /// Input samples that go before the first, with its value.
    lead_in: usize,
    last_sample: f32,
    received: u64,
    sent: u64,
}

impl Resampler {
    /// For a recording. It waits for whole chunks, which at some rates are a second long.
    pub fn new(from: u32, to: u32) -> Result<Self> {
        const SUB_CHUNKS: usize = 1;
        let window = WindowFunction::BlackmanHarris2;
        Self::with(from, to, || {
            Fft::new_custom(from as usize, to as usize, CHUNK_SAMPLES, SUB_CHUNKS, CHANNELS, window, FixedSync::Both)
        })
    }

    /// For live sound in blocks of `block_samples`. It answers each at once, and never allocates once it is made.
    pub fn live(from: u32, to: u32, block_samples: usize) -> Result<Self> {
        const FIXED_RATIO: f64 = 1.0;
        let ratio = f64::from(to) / f64::from(from);
        let taps = (LIVE_FILTER_SAMPLES / ratio.min(1.0)) as usize;
        let filter = SincInterpolationParameters::new(taps.next_multiple_of(8), WindowFunction::Blackman).f_cutoff(1.0);
        Self::with(from, to, || {
            Async::new_sinc(ratio, FIXED_RATIO, &filter, block_samples, CHANNELS, FixedAsync::Input)
        })
    }

    fn with<R: rubato::Resampler<f32> + 'static>(
        from: u32,
        to: u32,
        make: impl FnOnce() -> std::result::Result<R, rubato::ResamplerConstructionError>,
    ) -> Result<Self> {
        let converter = (from != to).then(make).transpose();
        let converter =
            converter.map_err(|cause| Error::unsupported(format!("cannot resample {from} Hz to {to} Hz: {cause}")))?;
        let [size_in, size_out, delay] = converter.as_ref().map_or([0; 3], |converter| {
            [converter.input_frames_max(), converter.output_frames_max(), converter.output_delay()]
        });
        Ok(Self {
            converter: converter.map(|converter| Mutex::new(Box::new(converter) as Box<_>)),
            from: from.into(),
            to: to.into(),
            pending: Vec::with_capacity(2 * size_in),
            output: Vec::with_capacity(2 * size_out),
            skip: delay + (size_in as f64 * f64::from(to) / f64::from(from)).round() as usize,
            lead_in: size_in,
            last_sample: 0.0,
            received: 0,
            sent: 0,
        })
    }

    /// Takes a block and returns the output that it completes.
    pub fn push<'a>(&'a mut self, block: &'a [f32]) -> &'a [f32] {
        if block.is_empty() || self.converter.is_none() {
            return block;
        }
        if self.received == 0 {
            self.pending.resize(self.lead_in, block[0]);
        }
        self.last_sample = block[block.len() - 1];
        self.received += block.len() as u64;
        self.pending.extend_from_slice(block);
        self.convert()
    }

    /// Returns the rest of the output.
    pub fn finish(&mut self) -> &[f32] {
        self.pending.resize(self.pending.len() + FLUSH_CHUNKS * self.lead_in, self.last_sample);
        self.convert()
    }

    fn convert(&mut self) -> &[f32] {
        const SIZED: &str = "the buffers have the sizes that the resampler asked for";
        let Some(converter) = &mut self.converter else { return &[] };
        let converter = converter.get_mut().expect("it is never locked");
        self.output.clear();
        let mut taken = 0;
        while let Some(chunk) = self.pending.get(taken..taken + converter.input_frames_next()) {
            let start = self.output.len();
            let room = converter.output_frames_next();
            self.output.resize(start + room, 0.0);
            let input = InterleavedSlice::new(chunk, CHANNELS, chunk.len()).expect(SIZED);
            let mut output = InterleavedSlice::new_mut(&mut self.output[start..], CHANNELS, room).expect(SIZED);
            let (read, written) = converter.process_into_buffer(&input, &mut output, None).expect(SIZED);
            self.output.truncate(start + written);
            taken += read;
        }
        self.pending.drain(..taken);

        // Leave out what lies before the input's start, or after its end.
        let skipped = self.skip.min(self.output.len());
        self.skip -= skipped;
        let owed = ((self.received * self.to).div_ceil(self.from) - self.sent) as usize;
        let ready = &self.output[skipped..self.output.len().min(skipped + owed)];
        self.sent += ready.len() as u64;
        ready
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
                // The wave starts suddenly, and the filter rings for a moment.
                for (index, &sample) in output.iter().enumerate().skip(150) {
                    let error = (f64::from(sample) - gain * wave(index, 22_050)).abs();
                    assert!(error < 1e-3, "{hz} Hz at {from}: sample {index} is off by {error}");
                }
            }
        }
    }

    #[test]
    fn live_sound_comes_on_time_and_at_once() {
        for from in [8_000, 44_100, 44_101, 48_000, 192_000] {
            let wave =
                |index: usize, rate: u32| (index as f64 * 100.0 * std::f64::consts::TAU / f64::from(rate)).sin() as f32;
            let input: Vec<f32> = (0..from as usize).map(|index| wave(index, from)).collect();
            let block = from as usize / 500;
            let mut resampler = Resampler::live(from, 22_050, block).unwrap();
            let output: Vec<f32> = input.chunks(block).flat_map(|block| resampler.push(block).to_vec()).collect();
            assert!((21_950..22_050).contains(&output.len()), "{from}: {}", output.len());
            // A shift by a sixth of a millisecond would be an error of 0.1.
            for (index, sample) in output.iter().enumerate().skip(100) {
                assert!((sample - wave(index, 22_050)).abs() < 0.1, "{from}: sample {index}");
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
