//! A stretch of a file, read as if it were a file of its own.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use symphonia::core::io::MediaSource;

/// Bytes that [`Region::find`] searches at a time.
const SEARCH_BYTES: usize = 1 << 16;

/// Where a file's bytes are.
#[derive(Clone)]
pub(super) enum Origin {
    Disk(PathBuf),
    Memory(Arc<[u8]>),
}

impl Origin {
    fn open(&self) -> io::Result<Box<dyn MediaSource>> {
        Ok(match self {
            Self::Disk(path) => Box::new(File::open(path)?),
            Self::Memory(bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
        })
    }
}

/// Offsets count from the region's start. Each region has its own handle, and so its own position.
pub(super) struct Region {
    file: Box<dyn MediaSource>,
    origin: Origin,
    /// Where it lies in the file.
    range: Range<u64>,
    position: u64,
}

impl Region {
    pub fn whole(origin: &Origin) -> io::Result<Self> {
        let mut file = origin.open()?;
        let range = 0..file.seek(SeekFrom::End(0))?;
        file.rewind()?;
        Ok(Self { file, origin: origin.clone(), range, position: 0 })
    }

    /// As much of `range` as lies within this region.
    pub fn part(&self, range: Range<u64>) -> io::Result<Self> {
        let in_file = |offset: u64| self.range.start + offset.min(self.len());
        let range = in_file(range.start)..in_file(range.end.max(range.start));
        let mut part = Self { file: self.origin.open()?, origin: self.origin.clone(), range, position: 0 };
        part.rewind()?;
        Ok(part)
    }

    /// What lies at `offset` and after it.
    pub fn after(&self, offset: u64) -> io::Result<Self> {
        self.part(offset..self.len())
    }

    /// `None` for a file in memory.
    pub fn path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Disk(path) => Some(path),
            Origin::Memory(_) => None,
        }
    }

    pub fn range_in_file(&self) -> Range<u64> {
        self.range.clone()
    }

    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// `count` bytes, or fewer where the region ends.
    pub fn bytes_at(&mut self, offset: u64, count: usize) -> io::Result<Vec<u8>> {
        let available = self.len().saturating_sub(offset);
        let mut bytes = vec![0; available.min(count as u64) as usize];
        self.seek(SeekFrom::Start(offset))?;
        self.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The first place of `pattern` at or after `offset`.
    pub fn find(&mut self, pattern: &[u8], mut offset: u64) -> io::Result<Option<u64>> {
        while offset < self.len() {
            // The pieces overlap, so that none of their seams hides the pattern.
            let piece = self.bytes_at(offset, SEARCH_BYTES + pattern.len())?;
            if let Some(index) = memchr::memmem::find(&piece, pattern) {
                return Ok(Some(offset + index as u64));
            }
            offset += SEARCH_BYTES as u64;
        }
        Ok(None)
    }
}

impl Read for Region {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.len().saturating_sub(self.position).min(buffer.len() as u64) as usize;
        let count = self.file.read(&mut buffer[..wanted])?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Region {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.len().checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidData)?;
        self.file.seek(SeekFrom::Start(self.range.start + self.position.min(self.len())))?;
        Ok(self.position)
    }
}

impl MediaSource for Region {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.len())
    }
}
