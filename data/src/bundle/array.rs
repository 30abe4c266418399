//! One spectrogram of a bundle, read as band magnitudes, whole or in part.

use super::{BANDS, GAIN};
use crate::{Error, Frames, Result, files, npy, npz};
use half::f16;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

/// Sound at full scale reaches about 10.
const STORED_VALUES: RangeInclusive<f32> = 0.0..=20.0;
const FRAME_BYTES: usize = BANDS * size_of::<f16>();

/// The magnitude for the bits of each float16.
static MAGNITUDES: LazyLock<Vec<f32>> =
    LazyLock::new(|| (0..=u16::MAX).map(|bits| magnitude(f16::from_bits(bits).to_f32())).collect());

/// Where a spectrogram is: in a file of its own, or in an archive.
#[derive(Clone, Debug)]
pub struct Array {
    file: Arc<Path>,
    member: Option<Member>,
}

/// The arrays of an archive share its directory.
pub(super) type SharedArchive = Arc<Mutex<npz::Archive<BufReader<File>>>>;

#[derive(Clone, Debug)]
struct Member {
    archive: SharedArchive,
    name: String,
}

impl PartialEq for Array {
    fn eq(&self, other: &Self) -> bool {
        let name = |array: &Self| array.member.as_ref().map(|member| member.name.clone());
        self.file == other.file && name(self) == name(other)
    }
}

/// An array that has been read once and found sound.
#[derive(Clone, Debug)]
pub struct Spectra {
    array: Array,
    /// Where the frames start in the file, if they lie there as Beat This! writes them: uncompressed, as float16, one
    /// after another. An array of any other form is read whole for every part of it.
    start: Option<u64>,
}

impl Array {
    pub(super) fn in_file(path: &Path) -> Self {
        Self { file: path.into(), member: None }
    }

    pub(super) fn in_archive(file: Arc<Path>, archive: SharedArchive, name: String) -> Self {
        Self { file, member: Some(Member { archive, name }) }
    }

    /// The file that holds it.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The magnitudes, of shape (frames, [`BANDS`]).
    pub fn read(&self) -> Result<Frames> {
        self.open().map(|(_, magnitudes)| magnitudes)
    }

    /// Reads and checks all of it. Gives a way to read parts of it later, and its magnitudes.
    pub fn open(&self) -> Result<(Spectra, Frames)> {
        let (bytes, file_offset) = self.bytes().map_err(|error| error.in_file(&self.file))?;
        let header_bytes = npy::start_of_half_rows(&bytes, BANDS);
        let magnitudes = match header_bytes {
            Some(header_bytes) => from_half_rows(&bytes[header_bytes..]),
            None => from_any_array(&bytes).map_err(|cause| self.error(cause))?,
        };
        if magnitudes.is_empty() {
            return Err(self.error("it has no frames"));
        }
        if let Some(frame) = magnitudes.rows().position(|row| row.iter().sum::<f32>().is_nan()) {
            let (least, most) = STORED_VALUES.into_inner();
            return Err(self.error(format!(
                "frame {frame} has a value outside {least} to {most}, so it is not ln(1 + {GAIN} × magnitude)"
            )));
        }
        let start = file_offset.zip(header_bytes).map(|(offset, header_bytes)| offset + header_bytes as u64);
        Ok((Spectra { array: self.clone(), start }, magnitudes))
    }

    /// An error that names the file, and the array within an archive.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        let place = self.member.as_ref().map_or(String::new(), |member| format!("in `{}`, ", member.name));
        Error::malformed(format!("{place}{cause}")).in_file(&self.file)
    }

    /// Its bytes as an `.npy` file, and where they start in its file unless they are compressed there.
    fn bytes(&self) -> Result<(Vec<u8>, Option<u64>)> {
        let Some(member) = &self.member else { return Ok((files::read_limited(&self.file, npy::LIMIT_MB)?, Some(0))) };
        let mut archive = member.archive.lock().unwrap_or_else(PoisonError::into_inner);
        let npz::Member { bytes, stored_at } = archive.read(&member.name, npy::LIMIT_MB)?;
        Ok((bytes, stored_at))
    }
}

impl Spectra {
    /// The magnitudes of some frames.
    pub fn read(&self, frames: Range<usize>) -> Result<Frames> {
        let Some(start) = self.start else {
            let whole = self.array.read()?;
            if frames.end > whole.len() {
                return Err(self.array.error("it has changed since it was opened"));
            }
            return Ok(Frames::new(whole.span(frames).to_vec(), BANDS));
        };
        let mut bytes = vec![0; frames.len() * FRAME_BYTES];
        let mut fill = || {
            let mut file = File::open(&self.array.file)?;
            file.seek(SeekFrom::Start(start + (frames.start * FRAME_BYTES) as u64))?;
            file.read_exact(&mut bytes)
        };
        fill().map_err(|source| Error::io(&self.array.file, source))?;
        Ok(from_half_rows(&bytes))
    }
}

/// NaN for a value that no sound gives.
fn magnitude(stored: f32) -> f32 {
    if STORED_VALUES.contains(&stored) { stored.exp_m1() / GAIN } else { f32::NAN }
}

fn from_half_rows(bytes: &[u8]) -> Frames {
    let table = &MAGNITUDES[..];
    let (values, _) = bytes.as_chunks();
    Frames::new(values.iter().map(|&value| table[usize::from(u16::from_le_bytes(value))]).collect(), BANDS)
}

fn from_any_array(bytes: &[u8]) -> Result<Frames> {
    let mut frames = npy::parse(bytes)?;
    if frames.width() != BANDS {
        let shape = format!("({}, {})", frames.len(), frames.width());
        return Err(Error::malformed(format!("the shape is {shape}, and a spectrogram's is (frames, {BANDS})")));
    }
    for value in frames.values_mut() {
        *value = magnitude(*value);
    }
    Ok(frames)
}
