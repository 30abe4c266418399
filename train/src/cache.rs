//! Band magnitudes on disk, so that a data set is decoded once and can outgrow memory.
//!
//! An entry is a line of JSON, then the frames as bfloat16: half the size of float32, with all of
//! its range. The cache is disposable. A damaged entry is rebuilt, and a changed audio file or
//! changed settings give another name. A bundle's spectrograms are on disk already, and are read in place.

use half::bf16;
use ictus_data::audio::Audio;
use ictus_data::features::{FeatureSettings, Spectrogram};
use ictus_data::{Error, Frames, Result, bundle, files, simd};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Part of every name. Raise it when the same file would give other frames, as after a change in decoding.
const VERSION: u32 = 3;
const MAX_HEADER_BYTES: u64 = 1 << 16;
const VALUE_BYTES: usize = size_of::<bf16>();

/// Where an entry's frames lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Usual,
    /// Half a hop later, to the nearest sample.
    Late,
}

/// One recording in the cache.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub frames: usize,
    pub seconds: f64,
    /// Equal for copies of one recording.
    pub content_hash: u64,
    pub warnings: Vec<String>,
    bands: usize,
    #[serde(skip)]
    path: PathBuf,
    /// Where the frames start in the file.
    #[serde(skip)]
    offset: u64,
    /// Where the frames are, if not in the cache.
    #[serde(skip)]
    bundled: Option<bundle::Spectra>,
}

impl Entry {
    /// Finds the entry for `audio` in `folder`, or makes it.
    pub fn of(audio: &Path, settings: &FeatureSettings, framing: Framing, folder: &Path) -> Result<Self> {
        Self::of_named(&identity(audio)?, || Audio::open(audio), settings, framing, folder)
    }

    /// The same for any sound, which is opened only if need be. No other sound may have this `name`.
    pub fn of_named<'a>(
        name: &str,
        open: impl FnOnce() -> Result<Audio<'a>>,
        settings: &FeatureSettings,
        framing: Framing,
        folder: &Path,
    ) -> Result<Self> {
        let skipped_samples = if framing == Framing::Late { settings.hop / 2 } else { 0 };
        let path = path_for(&serde_json::json!([settings.first_stage(), skipped_samples, name]), folder);
        match Self::open(&path) {
            Some(entry) => Ok(entry),
            None => Self::create(path, open()?, settings, skipped_samples),
        }
    }

    /// An entry for an array of a bundle, which is read once to check it. Only an original gets a content hash.
    pub fn in_bundle(array: &bundle::Array, is_original: bool) -> Result<Self> {
        let (spectra, magnitudes) = array.open()?;
        Ok(Self {
            frames: magnitudes.len(),
            seconds: magnitudes.len() as f64 / bundle::FRAME_RATE,
            content_hash: if is_original {
                files::stable_hash(&ictus_data::bytes::of_floats(magnitudes.values()))
            } else {
                0
            },
            warnings: Vec::new(),
            bands: magnitudes.width(),
            path: PathBuf::new(),
            offset: 0,
            bundled: Some(spectra),
        })
    }

    pub fn is_in_bundle(&self) -> bool {
        self.bundled.is_some()
    }

    /// `None` if the file is missing or damaged.
    fn open(path: &Path) -> Option<Self> {
        let file = File::open(path).ok()?;
        let mut header = String::new();
        let offset = BufReader::new(&file).take(MAX_HEADER_BYTES).read_line(&mut header).ok()? as u64;
        let entry = Self { path: path.to_owned(), offset, ..serde_json::from_str(&header).ok()? };
        let body_bytes = entry.frames.checked_mul(entry.bands)?.checked_mul(VALUE_BYTES)?;
        (file.metadata().ok()?.len() - offset == body_bytes as u64).then_some(entry)
    }

    fn create(path: PathBuf, mut sound: Audio<'_>, settings: &FeatureSettings, skipped_samples: usize) -> Result<Self> {
        let spectra = spectra_after(skipped_samples, &mut sound, settings)?;
        let body: Vec<u8> = spectra.values().iter().flat_map(|&value| bf16::from_f32(value).to_le_bytes()).collect();
        let mut entry = Self {
            frames: spectra.len(),
            seconds: sound.seconds(),
            content_hash: files::stable_hash(&body),
            warnings: sound.warnings(),
            bands: spectra.width(),
            path,
            offset: 0,
            bundled: None,
        };
        let header = format!("{}\n", serde_json::json!(entry));
        entry.offset = header.len() as u64;
        files::write_atomic(&entry.path, &[header.as_bytes(), &body].concat())?;
        Ok(entry)
    }

    pub fn read(&self, frames: Range<usize>) -> Result<Frames> {
        if let Some(spectra) = &self.bundled {
            return spectra.read(frames);
        }
        let bytes = self.read_bytes(frames).map_err(|source| Error::io(&self.path, source))?;
        let (values, _) = bytes.as_chunks();
        Ok(Frames::new(values.iter().map(|&value| bf16::from_le_bytes(value).to_f32()).collect(), self.bands))
    }

    fn read_bytes(&self, frames: Range<usize>) -> std::io::Result<Vec<u8>> {
        let frame_bytes = self.bands * VALUE_BYTES;
        let mut bytes = vec![0; frames.len() * frame_bytes];
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.offset + (frames.start * frame_bytes) as u64))?;
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

/// The band magnitudes of `sound` without its first samples, which are counted at the features' rate.
fn spectra_after(skipped_samples: usize, sound: &mut Audio<'_>, settings: &FeatureSettings) -> Result<Frames> {
    let mut spectrogram = Spectrogram::new(settings, simd::best());
    let mut spectra = Frames::zeros(0, settings.bands());
    let mut left_to_skip = skipped_samples;
    sound.for_each_mono(settings.sample_rate, |block| {
        let skipped = left_to_skip.min(block.len());
        left_to_skip -= skipped;
        spectrogram.push(&block[skipped..], &mut spectra);
    })?;
    spectrogram.finish(&mut spectra);
    Ok(spectra)
}

/// A name for an audio file that changes when the file does.
pub fn identity(audio: &Path) -> Result<String> {
    let describe = || {
        let file = audio.metadata()?;
        Ok(format!("{} {} {:?}", audio.canonicalize()?.display(), file.len(), file.modified().ok()))
    };
    describe().map_err(|source| Error::io(audio, source))
}

/// The file in `folder` for what depends on `inputs` alone.
pub fn path_for(inputs: &serde_json::Value, folder: &Path) -> PathBuf {
    folder.join(format!("{:016x}.bands", files::stable_hash(format!("{VERSION} {inputs}").as_bytes())))
}
