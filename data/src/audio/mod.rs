//! Audio files and samples as blocks of mono sound at any rate.

mod cut;
mod decoder;
mod downmix;
mod ffmpeg;
mod halve;
mod mp4;
mod resample;
mod wav;

pub use downmix::Downmix;
pub use resample::Resampler;

use crate::{Error, ErrorKind, Result, files};
use decoder::Decoder;
use std::fs::File;
use std::io::Seek;
use std::path::{Path, PathBuf};

/// What a folder walk takes for audio. A file that is named directly may have any extension.
pub const EXTENSIONS: &[&str] = &[
    "wav", "wave", "rf64", "bwf", "w64", "flac", "mp3", "mp2", "ogg", "oga", "opus", "aac", "m4a", "m4b", "aif",
    "aiff", "aifc", "caf", "au", "wma", "wv", "ape", "mka", "mp4", "m4v", "mov", "mkv", "webm", "avi",
];
const RATES: std::ops::RangeInclusive<u32> = 1_000..=768_000;
const MAX_CHANNELS: usize = 64;
const MAX_HOURS: u64 = 48;
/// Frames a block for samples that are already in memory.
const BLOCK: usize = 4096;
/// Mono samples that are handed over at once: several seconds, so that threads seldom meet.
const BATCH: usize = 1 << 18;

/// Whether a folder walk tracks this file. Earlier results with clicks are not music to track again.
pub fn is_music(path: &Path) -> bool {
    files::has_extension(path, EXTENSIONS) && !path.to_string_lossy().ends_with(".clicks.wav")
}

/// Checks a sample rate and a channel count against the documented limits.
pub fn check_format(rate: u32, channels: usize) -> Result<()> {
    if !RATES.contains(&rate) {
        return Err(Error::limit(format!(
            "a sample rate of {rate} Hz is outside {} to {}",
            RATES.start(),
            RATES.end()
        )));
    }
    if !(1..=MAX_CHANNELS).contains(&channels) {
        return Err(Error::limit(format!("{channels} channels is outside 1 to {MAX_CHANNELS}")));
    }
    Ok(())
}

enum Input<'a> {
    File(Box<Decoder>),
    Memory(std::slice::Chunks<'a, f32>),
}

/// Sound that is read once, from start to end, in bounded memory.
pub struct Audio<'a> {
    input: Input<'a>,
    path: Option<PathBuf>,
    rate: u32,
    channels: usize,
    frames: u64,
    repaired: u64,
    is_cut_off: bool,
    block: Vec<f32>,
}

impl<'a> Audio<'a> {
    /// Opens a file by its content, whatever its extension. What symphonia cannot decode goes
    /// through `ffmpeg`, if that is on the PATH.
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = open_seekable(path).map_err(|source| Error::io(path, source))?;
        let is_cut_off = cut::is_cut_off(&mut file).unwrap_or(false);
        let decoder = match Decoder::open(file, is_cut_off) {
            Err(error) if error.kind() == ErrorKind::Unsupported => ffmpeg::open(path, error),
            other => other,
        };
        let decoder = decoder.map_err(|error| error.in_file(path))?;
        let (rate, channels) = (decoder.rate(), decoder.channels());
        let audio = Self::new(Input::File(Box::new(decoder)), Some(path.to_owned()), rate, channels);
        Ok(Self { is_cut_off, ..audio.map_err(|error| error.in_file(path))? })
    }

    /// Wraps interleaved samples.
    pub fn from_samples(samples: &'a [f32], rate: u32, channels: usize) -> Result<Self> {
        check_format(rate, channels)?;
        if !samples.len().is_multiple_of(channels) {
            return Err(Error::invalid(format!("{} samples do not divide into {channels} channels", samples.len())));
        }
        Self::new(Input::Memory(samples.chunks(BLOCK * channels)), None, rate, channels)
    }

    fn new(input: Input<'a>, path: Option<PathBuf>, rate: u32, channels: usize) -> Result<Self> {
        check_format(rate, channels)?;
        Ok(Self { input, path, rate, channels, frames: 0, repaired: 0, is_cut_off: false, block: Vec::new() })
    }

    pub fn rate(&self) -> u32 {
        self.rate
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The length of what has been read so far.
    pub fn seconds(&self) -> f64 {
        self.frames as f64 / f64::from(self.rate)
    }

    /// What was wrong with the part read so far.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = match &self.input {
            Input::File(decoder) => decoder.warnings(),
            Input::Memory(_) => Vec::new(),
        };
        if self.is_cut_off && warnings.is_empty() {
            warnings.push(format!("cut off after {:.1} s", self.seconds()));
        }
        if self.repaired > 0 {
            warnings
                .push(format!("{} samples are NaN, infinite or absurdly large, and count as silence", self.repaired));
        }
        warnings
    }

    /// The next block of interleaved samples, or `None` at the end.
    pub fn next_block(&mut self) -> Result<Option<&[f32]>> {
        let named = |error: Error| match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        };
        self.block.clear();
        match &mut self.input {
            Input::File(decoder) => decoder.read(&mut self.block).map_err(named)?,
            Input::Memory(blocks) => self.block.extend_from_slice(blocks.next().unwrap_or_default()),
        }
        self.repaired += repair(&mut self.block) as u64;
        self.frames += (self.block.len() / self.channels) as u64;
        if self.frames > MAX_HOURS * 3600 * u64::from(self.rate) {
            return Err(named(Error::limit(format!("longer than the limit of {MAX_HOURS} hours"))));
        }
        Ok((!self.block.is_empty()).then_some(&self.block))
    }

    /// Feeds all of the sound to `sink` as batches of mono at `rate`. Decoding is serial, so the
    /// next batch is read while `sink` works on this one.
    pub fn for_each_mono(&mut self, rate: u32, mut sink: impl FnMut(&[f32]) + Send) -> Result<()> {
        let mut downmix = Downmix::new(self.channels, self.rate);
        let mut resampler = Resampler::new(self.rate, rate)?;
        let mut read = |batch: &mut Vec<f32>| -> Result<bool> {
            batch.clear();
            while batch.len() < BATCH {
                let Some(block) = self.next_block()? else {
                    batch.extend_from_slice(resampler.finish());
                    return Ok(false);
                };
                batch.extend_from_slice(resampler.push(downmix.mono(block)));
            }
            Ok(true)
        };
        let [mut ready, mut next] = [0; 2].map(|_| Vec::with_capacity(2 * BATCH));
        let mut has_more = read(&mut ready)?;
        while has_more {
            has_more = rayon::join(|| read(&mut next), || sink(&ready)).0?;
            std::mem::swap(&mut ready, &mut next);
        }
        sink(&ready);
        Ok(())
    }

    /// All of the sound as mono at `rate`.
    pub fn to_mono(&mut self, rate: u32) -> Result<Vec<f32>> {
        let mut samples = Vec::new();
        self.for_each_mono(rate, |block| samples.extend_from_slice(block))?;
        Ok(samples)
    }
}

/// A pipe is read once, but most containers need to seek, so it is copied.
fn open_seekable(path: &Path) -> std::io::Result<File> {
    let mut file = File::open(path)?;
    if file.metadata()?.is_file() {
        return Ok(file);
    }
    let mut copy = tempfile::tempfile()?;
    std::io::copy(&mut file, &mut copy)?;
    copy.rewind()?;
    Ok(copy)
}

/// Zeroes the samples that would poison every sum they enter, and counts them. The bound leaves
/// room for floats scaled like 32-bit integers.
pub fn repair(samples: &mut [f32]) -> usize {
    let sound = |sample: f32| sample.abs() < 1e10;
    let count = samples.iter().map(|&sample| u32::from(!sound(sample))).sum::<u32>();
    if count > 0 {
        samples.iter_mut().filter(|sample| !sound(**sample)).for_each(|sample| *sample = 0.0);
    }
    count as usize
}

/// A sample as 16-bit PCM.
pub fn to_pcm16(sample: f32) -> i16 {
    (sample * 32767.0).round() as i16
}

/// Writes mono 16-bit WAV, atomically.
pub fn write_wav(path: &Path, samples: &[f32], rate: u32) -> Result<()> {
    files::write_with(path, |out| {
        let spec = hound::WavSpec {
            channels: 1,
            sample_rate: rate,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let write = || -> hound::Result<()> {
            let mut wav = hound::WavWriter::new(out, spec)?;
            let mut body = wav.get_i16_writer(samples.len() as u32);
            samples.iter().for_each(|&sample| body.write_sample(to_pcm16(sample)));
            body.flush()?;
            wav.finalize()
        };
        write().map_err(|cause| Error::new(ErrorKind::Io, cause))
    })
}
