//! Sample-rate conversion in blocks, without delay.

use super::halve::Halver;
use crate::{Error, Result};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// Converts mono sound. Output sample n lies at the time of input sample n × from / to. The
/// signal is continued past both ends with its end values, so a DC offset makes no click.
pub struct Resampler {
    /// Neither is there when the rates are equal.
    fft: Option<Fft<f32>>,
    halver: Option<Halver>,
    from: u64,
    to: u64,
    pending: Vec<f32>,
    output: Vec<f32>,
    /// Output samples still to discard: the lead-in and the filter's delay.
    skip: usize,
    last: f32,
    received: u64,
    sent: u64,
}

impl Resampler {
    pub fn new(from: u32, to: u32) -> Result<Self> {
        let fft = (from != to && from != 2 * to)
            .then(|| {
                Fft::new_custom(
                    from as usize,
                    to as usize,
                    1024,
                    1,
                    1,
                    WindowFunction::BlackmanHarris2,
                    FixedSync::Both,
                )
            })
            .transpose()
            .map_err(|cause| Error::unsupported(format!("cannot resample {from} Hz to {to} Hz: {cause}")))?;
        let skip = fft.as_ref().map_or(0, |fft| fft.output_delay() + fft.output_frames_next());
        let (from, to) = (from.into(), to.into());
        Ok(Self {
            fft,
            halver: None,
            from,
            to,
            pending: Vec::new(),
            output: Vec::new(),
            skip,
            last: 0.0,
            received: 0,
            sent: 0,
        })
    }

    /// Takes a block and returns the output that it completes.
    pub fn push<'a>(&'a mut self, block: &'a [f32]) -> &'a [f32] {
        let (true, &[first, ..], &[.., last]) = (self.from != self.to, block, block) else { return block };
        match &self.fft {
            _ if self.received > 0 => {}
            Some(fft) => self.pending.resize(fft.input_frames_next(), first),
            None => self.halver = Some(Halver::new(first)),
        }
        self.last = last;
        self.received += block.len() as u64;
        self.convert(block)
    }

    /// Returns the rest of the output.
    pub fn finish(&mut self) -> &[f32] {
        self.convert(&vec![self.last; self.fft.as_ref().map_or(Halver::FLUSH, |fft| 3 * fft.input_frames_next())])
    }

    fn transform(&mut self, block: &[f32]) {
        let Some(fft) = &mut self.fft else { return };
        self.pending.extend_from_slice(block);
        let (size_in, size_out) = (fft.input_frames_next(), fft.output_frames_next());
        let chunks = self.pending.len() / size_in;
        self.output.resize(chunks * size_out, 0.0);
        for (input, output) in self.pending.chunks_exact(size_in).zip(self.output.chunks_exact_mut(size_out)) {
            const SIZED: &str = "the buffers have the sizes that the resampler asked for";
            let input = InterleavedSlice::new(input, 1, size_in).expect(SIZED);
            let mut output = InterleavedSlice::new_mut(output, 1, size_out).expect(SIZED);
            fft.process_into_buffer(&input, &mut output, None).expect(SIZED);
        }
        self.pending.drain(..chunks * size_in);
    }

    fn convert(&mut self, block: &[f32]) -> &[f32] {
        self.output.clear();
        match &mut self.halver {
            Some(halver) => halver.push(block, &mut self.output),
            None => self.transform(block),
        }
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
