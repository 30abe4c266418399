//! Finding frames among tags and damage.

use super::header::{Header, Kind, MAX_FRAME_BYTES};
use crate::audio::{region::Region, tags};
use std::io;

/// Frames in a row that are no accident. One header in some 5000 places of noise looks valid.
const CONVINCING_FRAMES: usize = 3;
/// A run this long is no packet of some container either.
const CONVINCING_BYTES: usize = 32 << 10;
/// How far into a file the first frame may lie.
const MAX_START: usize = 1 << 20;
const WINDOW_BYTES: usize = 128 << 10;
/// More than the lyrics and other small tags that are not known here.
const MAX_UNKNOWN_TAG_BYTES: u64 = 32 << 10;

/// Frames of one kind, end to end.
#[derive(Default)]
struct Run {
    frames: usize,
    bytes: usize,
}

impl Run {
    /// The run that `bytes` start with, followed no further than is needed to convince.
    fn measure(bytes: &[u8], enough: impl Fn(&Self) -> bool) -> Self {
        let mut run = Self::default();
        let mut kind = None;
        while !enough(&run)
            && let Some(header) = bytes.get(run.bytes..).and_then(Header::parse)
            && *kind.get_or_insert(header.kind) == header.kind
        {
            run.frames += 1;
            run.bytes += header.frame_bytes;
        }
        run
    }
}

/// The offset of the first frame, if `region` surely holds a bare stream. That may start in the
/// middle of a frame, or after a tag that misstates its size. Frames inside a container come in
/// short runs.
pub(in crate::audio) fn find_start(region: &mut Region) -> io::Result<Option<u64>> {
    for reach in [MAX_FRAME_BYTES, MAX_START] {
        let bytes = region.bytes_at(0, reach + CONVINCING_BYTES + MAX_FRAME_BYTES)?;
        let padding = bytes.iter().take_while(|&&byte| byte == 0).count();
        for start in memchr::memchr_iter(0xff, &bytes).take_while(|&start| start < reach) {
            let junk = start - padding;
            let is_sure = |run: &Run| {
                let ends_the_file = start + run.bytes == bytes.len();
                match junk {
                    0 => ends_the_file || run.frames >= CONVINCING_FRAMES,
                    _ => run.bytes >= CONVINCING_BYTES || (ends_the_file && run.bytes >= 4 * junk),
                }
            };
            if is_sure(&Run::measure(&bytes[start..], is_sure)) {
                return Ok(Some(start as u64));
            }
        }
    }
    Ok(None)
}

/// The frames of a stream, in order.
pub(super) struct Frames {
    region: Region,
    /// The bytes of the region from `window_start` on.
    window: Vec<u8>,
    window_start: u64,
    position: u64,
    previous: Option<Kind>,
    /// Stretches that were neither frames nor tags.
    pub damaged_stretches: usize,
    /// Whether the file ends within a frame.
    pub is_cut_off: bool,
}

/// What has been passed over since the last frame.
#[derive(Default)]
struct Skipped {
    has_tag: bool,
    bytes: u64,
    bytes_not_zero: u64,
}

impl Frames {
    /// `region` starts with a frame.
    pub fn new(region: Region) -> Self {
        Self {
            region,
            window: Vec::new(),
            window_start: 0,
            position: 0,
            previous: None,
            damaged_stretches: 0,
            is_cut_off: false,
        }
    }

    /// The next frame's header, and all of its bytes.
    pub fn next(&mut self) -> io::Result<Option<(Header, &[u8])>> {
        let mut skipped = Skipped::default();
        while self.position < self.region.len() {
            let start = self.fill_window()?;
            let bytes = &self.window[start..];
            let is_in_step = skipped.bytes == 0;
            if let Some(header) = Header::parse(bytes)
                && ((is_in_step && self.previous.is_none_or(|kind| kind == header.kind)) || starts_run(bytes))
            {
                if header.frame_bytes > bytes.len() {
                    self.is_cut_off = true;
                    break;
                }
                let is_damage = if skipped.has_tag { skipped.is_more_than_a_tag() } else { skipped.bytes > 0 };
                self.damaged_stretches += usize::from(is_damage);
                self.previous = Some(header.kind);
                self.position += header.frame_bytes as u64;
                return Ok(Some((header, &self.window[start..][..header.frame_bytes])));
            }
            // A picture in a tag can hold what looks like frames, so tags are passed over whole.
            match tags::length(bytes) {
                Some(length) if length <= self.region.len() - self.position => {
                    skipped.has_tag = true;
                    self.position += length;
                }
                _ => {
                    skipped.bytes += 1;
                    skipped.bytes_not_zero += u64::from(bytes[0] != 0);
                    self.position += 1;
                }
            }
        }
        self.damaged_stretches += usize::from(skipped.is_more_than_a_tag());
        self.position = self.region.len();
        Ok(None)
    }

    /// Makes the window hold a convincing run from the position on, and returns the position's index in it.
    fn fill_window(&mut self) -> io::Result<usize> {
        let wanted_end = self.region.len().min(self.position + (CONVINCING_FRAMES * MAX_FRAME_BYTES) as u64);
        if wanted_end > self.window_start + self.window.len() as u64 {
            self.window = self.region.bytes_at(self.position, WINDOW_BYTES)?;
            self.window_start = self.position;
        }
        Ok((self.position - self.window_start) as usize)
    }
}

impl Skipped {
    fn is_more_than_a_tag(&self) -> bool {
        self.bytes_not_zero > MAX_UNKNOWN_TAG_BYTES
    }
}

fn starts_run(bytes: &[u8]) -> bool {
    let is_sure = |run: &Run| run.frames >= CONVINCING_FRAMES;
    is_sure(&Run::measure(bytes, is_sure))
}
