//! Audio files and samples as blocks of mono sound at any rate.
//!
//! A `file` is one `part`, or several that were joined. For each part:
//!
//! 1. `tags` are passed over, the `container` is recognised, and its `extent` marks out a `region` of the file.
//! 2. `demux` (with `wav` and `matroska`), `mp4`, `mpeg` or `ffmpeg` takes the region apart into packets.
//! 3. A `track` has a `codec` decode them, and a `timeline` puts the sound where a player would, without the encoder's `delay`.
//!
//! Then `mono` brings every block to one channel (`downmix`) and one rate (`resample`), and `wild` moments are clipped.

mod codec;
mod container;
mod delay;
mod demux;
mod downmix;
mod extent;
mod ffmpeg;
mod file;
mod matroska;
mod mono;
mod mp4;
mod mpeg;
mod part;
mod region;
mod resample;
mod tags;
mod timeline;
mod track;
mod wav;
mod wild;

pub use delay::Lead;
pub use downmix::Downmix;
pub use resample::Resampler;

use crate::{Error, Result, files, simd};
use file::AudioFile;
use mono::MonoConverter;
use part::Fallback;
use region::Origin;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

/// What a folder walk takes for audio. A file that is named directly may have any extension.
pub const EXTENSIONS: &[&str] = &[
    "wav", "wave", "rf64", "bwf", "w64", "flac", "mp3", "mp2", "mp1", "mpa", "mpga", "ogg", "oga", "opus", "spx",
    "aac", "adts", "m4a", "m4b", "m4r", "aif", "aiff", "aifc", "caf", "au", "snd", "wma", "wv", "ape", "tta", "tak",
    "mpc", "shn", "dsf", "dff", "ac3", "eac3", "ec3", "dts", "thd", "mlp", "amr", "ra", "voc", "mka", "weba", "mp4",
    "m4v", "mov", "3gp", "3g2", "mkv", "webm", "avi", "ogv", "flv", "f4v", "wmv", "asf", "ts", "m2ts", "mts", "mpg",
    "mpeg", "vob", "mxf", "rm", "rmvb",
];
const RATES: std::ops::RangeInclusive<u32> = 1_000..=768_000;
const MAX_CHANNELS: usize = 64;
/// The longest sound that is read.
pub const MAX_HOURS: f64 = 48.0;
/// Frames a block for samples that are already in memory.
const BLOCK: usize = 4096;
/// Mono samples that are handed over at once: few enough to stay in the cache, and enough that threads seldom meet.
const BATCH: usize = 1 << 15;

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

fn check_length(seconds: f64) -> Result<()> {
    if seconds > MAX_HOURS * 3600.0 {
        return Err(Error::limit(format!("longer than the limit of {MAX_HOURS} hours")));
    }
    Ok(())
}

/// The format of a block of interleaved samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Spec {
    rate: u32,
    channels: usize,
}

impl Spec {
    /// To the nearest frame. A negative time has none.
    fn frames_in(self, seconds: f64) -> u64 {
        (seconds * f64::from(self.rate)).round() as u64
    }

    fn seconds_of(self, frames: u64) -> f64 {
        frames as f64 / f64::from(self.rate)
    }
}

enum Input<'a> {
    File(Box<AudioFile>),
    Memory(std::slice::Chunks<'a, f32>),
}

/// Sound that is read once, from start to end, in bounded memory.
pub struct Audio<'a> {
    input: Input<'a>,
    /// For errors, where the sound comes from the disk.
    path: Option<PathBuf>,
    /// The format at the start. It can change within a file.
    first_spec: Spec,
    /// The latest block, and its format.
    block: Vec<f32>,
    spec: Spec,
    /// The length up to the latest change of format, and the frames since.
    earlier_seconds: f64,
    frames: u64,
    repaired: u64,
    /// The seconds that are given.
    part: Range<f64>,
    /// The times of the moments that were clipped for being wild.
    wild_seconds: Vec<f64>,
    /// For [`Self::next_block`], which keeps to the first format.
    converter: MonoConverter,
}

impl<'a> Audio<'a> {
    /// Opens a file by its content, whatever its extension. What is not built in goes through
    /// `ffmpeg`, if that is on the PATH.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_with(path, Fallback::Ffmpeg)
    }

    /// [`Self::open`] as it is without ffmpeg.
    pub fn open_built_in(path: &Path) -> Result<Self> {
        Self::open_with(path, Fallback::Refuse)
    }

    fn open_with(path: &Path, fallback: Fallback) -> Result<Self> {
        let file = AudioFile::open(path, fallback).map_err(|error| error.in_file(path))?;
        let spec = file.spec();
        Ok(Self { path: Some(path.to_owned()), ..Self::new(Input::File(Box::new(file)), spec) })
    }

    /// Opens a copy of a file's content. It must be in a format that is built in.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let file = AudioFile::read_from(&Origin::Memory(bytes.into()), Fallback::Refuse)?;
        let spec = file.spec();
        Ok(Self::new(Input::File(Box::new(file)), spec))
    }

    /// Wraps interleaved samples.
    pub fn from_samples(samples: &'a [f32], rate: u32, channels: usize) -> Result<Self> {
        check_format(rate, channels)?;
        if !samples.len().is_multiple_of(channels) {
            return Err(Error::invalid(format!("{} samples do not divide into {channels} channels", samples.len())));
        }
        Ok(Self::new(Input::Memory(samples.chunks(BLOCK * channels)), Spec { rate, channels }))
    }

    fn new(input: Input<'a>, spec: Spec) -> Self {
        Self {
            input,
            path: None,
            first_spec: spec,
            block: Vec::new(),
            spec,
            earlier_seconds: 0.0,
            frames: 0,
            repaired: 0,
            part: 0.0..f64::INFINITY,
            wild_seconds: Vec::new(),
            converter: MonoConverter::new(spec.rate),
        }
    }

    /// The sample rate at the start.
    pub fn rate(&self) -> u32 {
        self.first_spec.rate
    }

    /// The channel count at the start.
    pub fn channels(&self) -> usize {
        self.first_spec.channels
    }

    /// What the file has before its music. Ask before reading, since joined files each have their own.
    pub fn lead(&self) -> Lead {
        match &self.input {
            Input::File(file) => file.lead(),
            Input::Memory(_) => Lead::None,
        }
    }

    /// Only these seconds of the sound are given. Call it before reading.
    pub fn within(self, part: Range<f64>) -> Self {
        Self { part, ..self }
    }

    /// The time of the first sample that is given, once the sound has been read.
    pub fn start(&self) -> f64 {
        self.part.start.min(self.seconds())
    }

    /// The length of what has been read so far, with what comes before [`Self::start`].
    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.spec.seconds_of(self.frames)
    }

    /// What was wrong with the sound, once it has been read.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = match &self.input {
            Input::File(file) => file.warnings(),
            Input::Memory(_) => Vec::new(),
        };
        if self.repaired > 0 {
            let count = self.repaired;
            warnings.push(format!("{count} samples are NaN, infinite or absurdly large, and count as silence"));
        }
        if let [first, others @ ..] = &self.wild_seconds[..] {
            let more =
                if others.is_empty() { String::new() } else { format!(", and in {} places in all", 1 + others.len()) };
            warnings.push(format!("far louder at {first:.1} s than all around it{more}; that was turned down"));
        }
        warnings
    }

    /// Reads the next block in its own format. `false` at the end.
    fn advance(&mut self) -> Result<bool> {
        while self.seconds() < self.part.end {
            let now = self.seconds();
            let has_more = self.read_block().map_err(|error| match &self.path {
                Some(path) => error.in_file(path),
                None => error,
            })?;
            if !has_more {
                break;
            }
            let skipped = (self.spec.frames_in(self.part.start - now) as usize).saturating_mul(self.spec.channels);
            if skipped < self.block.len() {
                self.block.drain(..skipped);
                return Ok(true);
            }
        }
        self.block.clear();
        Ok(false)
    }

    fn read_block(&mut self) -> Result<bool> {
        let now = self.seconds();
        self.block.clear();
        match &mut self.input {
            Input::File(file) => {
                file.read(&mut self.block, now)?;
                if file.spec() != self.spec {
                    self.spec = file.spec();
                    self.earlier_seconds = now;
                    self.frames = 0;
                }
            }
            Input::Memory(blocks) => self.block.extend_from_slice(blocks.next().unwrap_or_default()),
        }
        self.repaired += repair(&mut self.block) as u64;
        self.frames += (self.block.len() / self.spec.channels) as u64;
        check_length(self.seconds())?;
        Ok(!self.block.is_empty())
    }

    /// The next block of interleaved samples at [`Self::rate`] in [`Self::channels`], or `None` at
    /// the end. Sound in another format comes as mono in every channel.
    pub fn next_block(&mut self) -> Result<Option<&[f32]>> {
        loop {
            let has_more = self.advance()?;
            let mut mono = Vec::new();
            if has_more && self.spec != self.first_spec {
                self.converter.push(&self.block, self.spec, &mut mono)?;
                self.block.clear();
            } else {
                self.converter.finish(&mut mono);
            }
            let channels = self.channels();
            self.block.splice(..0, mono.into_iter().flat_map(|sample| std::iter::repeat_n(sample, channels)));
            if !self.block.is_empty() {
                return Ok(Some(&self.block));
            }
            if !has_more {
                return Ok(None);
            }
        }
    }

    /// Feeds all of the sound to `sink` as batches of mono at `rate`. Decoding is serial, so the
    /// next batch is read while `sink` works on this one.
    pub fn for_each_mono(&mut self, rate: u32, mut sink: impl FnMut(&[f32]) + Send) -> Result<()> {
        let mut converter = MonoConverter::new(rate);
        let mut limiter = wild::Limiter::new(rate);
        let mut read = |batch: &mut Vec<f32>| -> Result<bool> {
            batch.clear();
            let mut has_more = true;
            while has_more && batch.len() < BATCH {
                has_more = self.advance()?;
                if has_more {
                    converter.push(&self.block, self.spec, batch)?;
                } else {
                    converter.finish(batch);
                }
            }
            limiter.exchange(batch, !has_more);
            Ok(has_more)
        };
        let mut ready = Vec::with_capacity(2 * BATCH);
        let mut next = Vec::with_capacity(2 * BATCH);
        let mut has_more = read(&mut ready)?;
        while has_more {
            let (outcome, ()) = rayon::join(|| read(&mut next), || sink(&ready));
            has_more = outcome?;
            std::mem::swap(&mut ready, &mut next);
        }
        sink(&ready);
        self.wild_seconds = limiter.wild_seconds.iter().map(|time| time + self.part.start).collect();
        Ok(())
    }

    /// All of the sound as mono at `rate`.
    pub fn to_mono(&mut self, rate: u32) -> Result<Vec<f32>> {
        let mut samples = Vec::new();
        self.for_each_mono(rate, |block| samples.extend_from_slice(block))?;
        Ok(samples)
    }
}

/// Turns a panic inside a third-party parser into an error about the file.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::malformed("the audio data is damaged")))
}

/// False for NaN, and for a value beyond even floats that are scaled like 32-bit integers.
pub fn is_sound(sample: f32) -> bool {
    const MAX_SAMPLE: f32 = 1e10;
    sample.abs() < MAX_SAMPLE
}

/// Zeroes the samples that would poison every sum they enter, and counts them.
pub fn repair(samples: &mut [f32]) -> usize {
    // Counting alone is vectorised, and nearly always finds nothing.
    let count = simd::vectorized(
        simd::best(),
        #[inline(always)]
        || samples.iter().map(|&sample| u32::from(!is_sound(sample))).sum::<u32>(),
    );
    if count > 0 {
        for sample in samples.iter_mut().filter(|sample| !is_sound(**sample)) {
            *sample = 0.0;
        }
    }
    count as usize
}

/// A sample as 16-bit PCM.
pub fn to_pcm16(sample: f32) -> i16 {
    (sample * f32::from(i16::MAX)).round() as i16
}

/// The format of the WAV files that are written.
pub fn pcm16_spec(rate: u32, channels: u16) -> hound::WavSpec {
    hound::WavSpec { channels, sample_rate: rate, bits_per_sample: 16, sample_format: hound::SampleFormat::Int }
}

/// A file of mono 16-bit WAV.
pub fn wav_bytes(samples: &[f32], rate: u32) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut write = || -> hound::Result<()> {
        let mut wav = hound::WavWriter::new(&mut bytes, pcm16_spec(rate, 1))?;
        let mut body = wav.get_i16_writer(samples.len() as u32);
        for &sample in samples {
            body.write_sample(to_pcm16(sample));
        }
        body.flush()?;
        wav.finalize()
    };
    write().expect("memory takes any bytes");
    bytes.into_inner()
}

/// Writes [`wav_bytes`], atomically.
pub fn write_wav(path: &Path, samples: &[f32], rate: u32) -> Result<()> {
    files::write_atomic(path, &wav_bytes(samples, rate))
}
