//! Activations that a program has saved: an `.npy` array, or the `.npz` archive of madmom's `--save`.
//!
//! Ictus puts two more arrays after its own in the same file: the frame rate, and the bytes of the method's name.
//! `numpy.load` reads the first array and leaves the others.

use crate::npy::Array;
use crate::{Error, Frames, Result, files, npy, npz};
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

/// What rounding may add to probabilities that share one total.
const ROUNDING: f32 = 1e-3;

#[derive(Clone, Debug, PartialEq)]
pub struct Saved {
    /// One row a frame: a beat's evidence, downbeats included, and perhaps a downbeat's.
    pub frames: Frames,
    /// Frames a second, where the file says.
    pub frame_rate: Option<f64>,
    /// The name of the activation function that made them, where the file says.
    pub method: Option<String>,
}

impl Saved {
    /// Whether a file holds activations rather than sound. madmom gives its archives any name.
    pub fn is_at(path: &Path) -> bool {
        let mut head = [0; 8];
        let is_read = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok();
        files::has_extension(path, &["npy", "npz"]) || (is_read && (npz::starts(&head) || npy::starts(&head)))
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&files::read_limited(path, npy::LIMIT_MB)?).map_err(|error| error.in_file(path))
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        if npz::starts(bytes) {
            return Self::from_archive(npz::Archive::new(std::io::Cursor::new(bytes))?);
        }
        let (array, rest) = Array::first(bytes)?;
        if rest.is_empty() {
            return Ok(Self { frames: one_row_a_frame(array.frames()?), frame_rate: None, method: None });
        }
        let not_ours =
            |_| Error::malformed(format!("{} bytes follow the array, which are not its frame rate", rest.len()));
        let (rate, rest) = Array::first(rest).map_err(not_ours)?;
        let method = Array::first(rest).map_err(not_ours)?.0.values().and_then(|name| String::from_utf8(name).ok());
        Ok(Self { frames: array.frames()?, frame_rate: rate.number().map_err(not_ours)?, method })
    }

    /// The file of activations that Ictus has made.
    pub fn bytes_of(frames: &Frames, frame_rate: f64, method: &str) -> Vec<u8> {
        let name = npy::array_bytes(&[method.len() as u64], method.as_bytes());
        [npy::to_bytes(frames), npy::array_bytes(&[1], &[frame_rate]), name].concat()
    }

    fn from_archive(mut archive: npz::Archive<impl Read + Seek>) -> Result<Self> {
        let mut frames = one_row_a_frame(npy::parse(&archive.read("activations", npy::LIMIT_MB)?.bytes)?);
        include_downbeats(&mut frames);
        let mut frame_rate = None;
        if archive.names().any(|name| name == "fps") {
            frame_rate = Array::first(&archive.read("fps", 1)?.bytes)
                .and_then(|(array, _)| array.number())
                .map_err(|cause| Error::malformed(format!("its `fps` is not a frame rate: {cause}")))?;
        }
        Ok(Self { frames, frame_rate, method: None })
    }
}

/// Beat This! saves the shape (2, frames).
fn one_row_a_frame(frames: Frames) -> Frames {
    if matches!(frames.len(), 1 | 2) && frames.width() > 2 {
        return Frames::from_columns(&frames.rows().collect::<Vec<_>>());
    }
    frames
}

/// madmom's two columns are classes of one softmax, so its first has only the beats that are not
/// downbeats. Columns that add up to more than one cannot be such classes, and are left alone.
fn include_downbeats(frames: &mut Frames) {
    let are_classes = |row: &[f32]| matches!(*row, [a, b] if a >= 0.0 && b >= 0.0 && a + b <= 1.0 + ROUNDING);
    if frames.rows().all(are_classes) {
        for row in frames.rows_mut() {
            row[0] = (row[0] + row[1]).min(1.0);
        }
    }
}
