//! Band magnitudes on disk, so that a data set is decoded once and can outgrow memory.
//!
//! An entry is a line of JSON, then the frames as bfloat16: half the size of float32, with all of
//! its range. The cache is disposable. A damaged entry is rebuilt, and a changed audio file or
//! changed settings give another name.

use ictus_data::audio::Audio;
use ictus_data::features::{FeatureSettings, Spectrogram};
use ictus_data::{Error, Frames, Result, files};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

const VERSION: u32 = 1;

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
    #[serde(skip)]
    offset: u64,
}

impl Entry {
    /// Finds the entry for `audio` in `folder`, or makes it.
    pub fn of(audio: &Path, settings: &FeatureSettings, folder: &Path) -> Result<Self> {
        let io = |source| Error::io(audio, source);
        let file = audio.metadata().map_err(io)?;
        let modified = file.modified().ok().and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
        let identity = serde_json::json!([
            VERSION,
            settings,
            audio.canonicalize().map_err(io)?.to_string_lossy(),
            file.len(),
            modified
        ]);
        let path = folder.join(format!("{:016x}.bands", files::stable_hash(identity.to_string().as_bytes())));
        if let Some(entry) = Self::open(&path) {
            return Ok(entry);
        }
        let mut sound = Audio::open(audio)?;
        let spectra = Spectrogram::of(settings, &mut sound)?;
        let body: Vec<u8> = spectra
            .values()
            .iter()
            .flat_map(|value| (((value.to_bits() + 0x8000) >> 16) as u16).to_le_bytes())
            .collect();
        let (frames, bands, content_hash) = (spectra.len(), spectra.width(), files::stable_hash(&body));
        let entry =
            Self { frames, seconds: sound.seconds(), content_hash, warnings: sound.warnings(), bands, path, offset: 0 };
        let header = format!("{}\n", serde_json::json!(entry));
        files::write_atomic(&entry.path, &[header.as_bytes(), &body].concat())?;
        Ok(Self { offset: header.len() as u64, ..entry })
    }

    fn open(path: &Path) -> Option<Self> {
        let file = File::open(path).ok()?;
        let mut header = String::new();
        let offset = BufReader::new(&file).take(1 << 16).read_line(&mut header).ok()? as u64;
        let entry = Self { path: path.to_owned(), offset, ..serde_json::from_str(&header).ok()? };
        (file.metadata().ok()?.len() - offset == entry.frames.checked_mul(2 * entry.bands)? as u64).then_some(entry)
    }

    pub fn read(&self, frames: Range<usize>) -> Result<Frames> {
        let mut bytes = vec![0; frames.len() * self.bands * 2];
        let mut read = || {
            let mut file = File::open(&self.path)?;
            file.seek(SeekFrom::Start(self.offset + (frames.start * self.bands * 2) as u64))?;
            file.read_exact(&mut bytes)
        };
        read().map_err(|source| Error::io(&self.path, source))?;
        let widen = |&half: &[u8; 2]| f32::from_bits(u32::from(u16::from_le_bytes(half)) << 16);
        Ok(Frames::new(bytes.as_chunks().0.iter().map(widen).collect(), self.bands))
    }
}
