//! NumPy's `.npz` archives: ZIP files of `.npy` members, stored or deflated (PKWARE's APPNOTE, 4.3 to 4.5).
//!
//! Only the directory is held in memory, so an archive of any size can be read member by member.

use crate::bytes::little_endian;
use crate::{Error, Result};
use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use std::collections::BTreeMap;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

const MEMBER_MAGIC: &[u8] = b"PK\x03\x04";
const ENTRY_MAGIC: &[u8] = b"PK\x01\x02";
const END_MAGIC: &[u8] = b"PK\x05\x06";
const LONG_END_MAGIC: &[u8] = b"PK\x06\x06";
const LOCATOR_MAGIC: &[u8] = b"PK\x06\x07";

/// The fixed parts of the records.
const MEMBER_BYTES: usize = 30;
const ENTRY_BYTES: usize = 46;
const END_BYTES: usize = 22;
const LONG_END_BYTES: usize = 56;
const LOCATOR_BYTES: usize = 20;
const MAX_COMMENT_BYTES: usize = u16::MAX as usize;

/// A field of 32 bits with this value has its true one in ZIP64's extra field.
const SEE_ZIP64: u64 = u32::MAX as u64;
const ZIP64_FIELD: u64 = 1;
const STORED: u64 = 0;
const DEFLATED: u64 = 8;

/// Whether a file that starts with these bytes is an archive.
pub fn starts(head: &[u8]) -> bool {
    head.starts_with(MEMBER_MAGIC)
}

/// An open archive. Arrays are named as in NumPy, without `.npy`.
pub struct Archive<R> {
    input: R,
    members: BTreeMap<String, Member>,
}

/// What the directory says of one member.
#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    name: String,
    method: u64,
    checksum: u64,
    bytes: u64,
    packed_bytes: u64,
    offset: u64,
}

impl<R: Read + Seek> Archive<R> {
    /// Reads the directory.
    pub fn new(mut input: R) -> Result<Self> {
        let (directory, count) = find_directory(&mut input)?;
        seek(&mut input, directory)?;
        let mut entries = BufReader::new(&mut input);
        let mut members = BTreeMap::new();
        for _ in 0..count {
            let member = read_entry(&mut entries)?;
            members.insert(member.name.clone(), member);
        }
        Ok(Self { input, members })
    }

    /// The names of the arrays, sorted.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.keys().map(String::as_str)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.members.contains_key(name)
    }

    /// One array, as the bytes of an `.npy` file. It is refused if that is more than `limit_mb` megabytes.
    pub fn read(&mut self, name: &str, limit_mb: u64) -> Result<Vec<u8>> {
        let member =
            self.members.get(name).ok_or_else(|| Error::malformed(format!("the archive has no array `{name}`")))?;
        member.read(&mut self.input, limit_mb)
    }

    /// The directory by name, for reading members through other handles of the file.
    pub fn into_members(self) -> BTreeMap<String, Member> {
        self.members
    }
}

impl Member {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// [`Archive::read`] from any handle of the archive.
    pub fn read(&self, archive: &mut (impl Read + Seek), limit_mb: u64) -> Result<Vec<u8>> {
        let name = &self.name;
        if self.bytes > limit_mb << 20 {
            return Err(Error::limit(format!("the array `{name}` is larger than the limit of {limit_mb} MB")));
        }
        self.seek_content(archive)?;
        let packed = archive.by_ref().take(self.packed_bytes);
        let content: Box<dyn Read + '_> = match self.method {
            STORED => Box::new(packed),
            DEFLATED => Box::new(DeflateDecoder::new(packed)),
            method => return Err(Error::unsupported(format!("the array `{name}` is packed by ZIP method {method}"))),
        };
        let mut content = CrcReader::new(content.take(self.bytes));
        let mut bytes = Vec::new();
        let is_read = content.read_to_end(&mut bytes).is_ok();
        if !is_read || bytes.len() as u64 != self.bytes || u64::from(content.crc().sum()) != self.checksum {
            return Err(Error::malformed(format!("the array `{name}` is damaged")));
        }
        Ok(bytes)
    }

    /// Where its bytes start in the archive; `None` if they are compressed.
    pub fn stored_at(&self, archive: &mut (impl Read + Seek)) -> Result<Option<u64>> {
        (self.method == STORED).then(|| self.seek_content(archive)).transpose()
    }

    /// Goes past the member's own header, whose name and extra field need not be the directory's.
    fn seek_content(&self, archive: &mut (impl Read + Seek)) -> Result<u64> {
        seek(archive, self.offset)?;
        let header = read_record(archive, MEMBER_MAGIC, MEMBER_BYTES)?;
        let name_and_extra_bytes = field(&header, 26..28) + field(&header, 28..30);
        Ok(archive.seek(SeekFrom::Current(name_and_extra_bytes as i64))?)
    }
}

/// The offset of the directory and the count of its entries, from the records at the end.
fn find_directory(input: &mut (impl Read + Seek)) -> Result<(u64, u64)> {
    let length = input.seek(SeekFrom::End(0))?;
    seek(input, length.saturating_sub((LOCATOR_BYTES + END_BYTES + MAX_COMMENT_BYTES) as u64))?;
    let mut tail = Vec::new();
    input.read_to_end(&mut tail)?;
    let end = tail.windows(END_BYTES).rposition(|record| record.starts_with(END_MAGIC)).ok_or_else(damaged)?;

    // Past 4 GB or 65,535 members, a locator before the last record leads to one with wider fields.
    let locator = &tail[end.saturating_sub(LOCATOR_BYTES)..end];
    if locator.starts_with(LOCATOR_MAGIC) {
        seek(input, field(locator, 8..16))?;
        let record = read_record(input, LONG_END_MAGIC, LONG_END_BYTES)?;
        return Ok((field(&record, 48..56), field(&record, 32..40)));
    }
    let record = &tail[end..];
    Ok((field(record, 16..20), field(record, 10..12)))
}

fn read_entry(input: &mut impl Read) -> Result<Member> {
    let entry = read_record(input, ENTRY_MAGIC, ENTRY_BYTES)?;
    let name = read_bytes(input, field(&entry, 28..30) as usize)?;
    let extra = read_bytes(input, field(&entry, 30..32) as usize)?;
    let _comment = read_bytes(input, field(&entry, 32..34) as usize)?;
    let name = String::from_utf8_lossy(&name);
    let mut member = Member {
        name: name.strip_suffix(".npy").unwrap_or(&name).to_owned(),
        method: field(&entry, 10..12),
        checksum: field(&entry, 16..20),
        packed_bytes: field(&entry, 20..24),
        bytes: field(&entry, 24..28),
        offset: field(&entry, 42..46),
    };
    // ZIP64's field holds only the values that did not fit, in this order.
    let mut wide_values = zip64_field(&extra).unwrap_or_default().chunks_exact(8);
    for value in [&mut member.bytes, &mut member.packed_bytes, &mut member.offset] {
        if *value == SEE_ZIP64 {
            *value = field(wide_values.next().ok_or_else(damaged)?, 0..8);
        }
    }
    Ok(member)
}

/// Extra fields each have a kind, a size and a body.
fn zip64_field(mut extra: &[u8]) -> Option<&[u8]> {
    loop {
        let size = little_endian(extra, 2..4)? as usize;
        let (body, rest) = extra[4..].split_at_checked(size)?;
        if field(extra, 0..2) == ZIP64_FIELD {
            return Some(body);
        }
        extra = rest;
    }
}

fn field(record: &[u8], range: std::ops::Range<usize>) -> u64 {
    little_endian(record, range).unwrap_or(0)
}

fn seek(input: &mut impl Seek, offset: u64) -> Result<()> {
    input.seek(SeekFrom::Start(offset)).map(drop).map_err(|_| damaged())
}

fn read_record(input: &mut impl Read, magic: &[u8], length: usize) -> Result<Vec<u8>> {
    let record = read_bytes(input, length)?;
    if record.starts_with(magic) { Ok(record) } else { Err(damaged()) }
}

fn read_bytes(input: &mut impl Read, length: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    match input.read_exact(&mut bytes) {
        Ok(()) => Ok(bytes),
        Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Err(damaged()),
        Err(cause) => Err(cause.into()),
    }
}

fn damaged() -> Error {
    Error::malformed("the .npz archive is cut off or damaged")
}
