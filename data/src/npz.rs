//! NumPy's `.npz` archives: ZIP files of `.npy` members.
//!
//! Only the directory is held in memory, so an archive of any size can be read member by member.

use crate::{Error, Result};
use std::io::{Read, Seek};
use zip::{CompressionMethod, ZipArchive};

/// Whether a file that starts with these bytes is an archive.
pub fn starts(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

/// An open archive. Arrays are named as in NumPy, without `.npy`.
#[derive(Debug)]
pub struct Archive<R>(ZipArchive<R>);

/// One array, as an `.npy` file.
pub struct Member {
    pub bytes: Vec<u8>,
    /// Where they start in the archive; `None` if they are compressed.
    pub stored_at: Option<u64>,
}

impl<R: Read + Seek> Archive<R> {
    pub fn new(input: R) -> Result<Self> {
        let archive = ZipArchive::new(input);
        archive.map(Self).map_err(|cause| Error::malformed(format!("the .npz archive is cut off or damaged ({cause})")))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.file_names().filter_map(|name| name.strip_suffix(".npy"))
    }

    /// An array is refused if it has more than `limit_mb` megabytes.
    pub fn read(&mut self, name: &str, limit_mb: u64) -> Result<Member> {
        let index = self.0.index_for_name(&format!("{name}.npy"));
        let index = index.ok_or_else(|| Error::malformed(format!("the archive has no array `{name}`")))?;
        let unreadable = |cause| Error::malformed(format!("the array `{name}` cannot be read ({cause})"));
        let member = self.0.by_index(index).map_err(unreadable)?;
        let size = member.size();
        if size > limit_mb << 20 {
            return Err(Error::limit(format!("the array `{name}` is larger than the limit of {limit_mb} MB")));
        }
        let stored_at = (member.compression() == CompressionMethod::Stored).then(|| member.data_start());
        let mut bytes = Vec::new();
        // The checksum is tested by the read that finds the end.
        if member.take(size + 1).read_to_end(&mut bytes).is_err() || bytes.len() as u64 != size {
            return Err(Error::malformed(format!("the array `{name}` is damaged")));
        }
        Ok(Member { bytes, stored_at })
    }
}
