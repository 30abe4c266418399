//! An audio file from its first part to its last, and what was wrong with them.

use super::container::Container;
use super::part::{Fallback, Part};
use super::region::{Origin, Region};
use super::{Lead, Spec, extent, tags};
use crate::{Error, Result};
use std::fs::File;
use std::io;
use std::path::Path;
use tempfile::{NamedTempFile, TempPath};

/// More bytes than this after a container's stated end are sound that its header leaves out.
const MAX_TRAILER_BYTES: u64 = 64 << 10;

pub(super) struct AudioFile {
    fallback: Fallback,
    part: Part,
    /// What follows `part`. `None` once the sound has ended.
    rest: Option<Region>,
    /// About the parts before `part`, and about what follows the last.
    warnings: Vec<String>,
    damaged_packets: usize,
    damaged_stretches: usize,
    /// The content of a pipe, since most containers need to seek.
    _copy: Option<TempPath>,
}

impl AudioFile {
    pub fn open(path: &Path, fallback: Fallback) -> Result<Self> {
        let copy = if path.metadata()?.is_file() { None } else { Some(copy(path)?) };
        let origin = Origin::Disk(copy.as_deref().unwrap_or(path).to_owned());
        Ok(Self { _copy: copy, ..Self::read_from(&origin, fallback)? })
    }

    pub fn read_from(origin: &Origin, fallback: Fallback) -> Result<Self> {
        let whole = Region::whole(origin)?;
        if whole.len() == 0 {
            return Err(Error::malformed("the file is empty"));
        }
        let mut region = tags::skip(whole)?;
        if region.len() == 0 {
            // A tag that claims the whole file misstates its size.
            region = Region::whole(origin)?;
        }
        let mut container = Container::of(&mut region)?;
        if container == Container::Unknown
            && let Some(start) = extent::find_flac_or_ogg(&mut region)?
        {
            region = region.after(start)?;
            container = Container::of(&mut region)?;
        }
        let (part, rest) = open_part(region, container, fallback)?;
        Ok(Self {
            fallback,
            part,
            rest: Some(rest),
            warnings: Vec::new(),
            damaged_packets: 0,
            damaged_stretches: 0,
            _copy: None,
        })
    }

    /// The format of the latest block.
    pub fn spec(&self) -> Spec {
        self.part.spec()
    }

    pub fn lead(&self) -> Lead {
        self.part.lead
    }

    /// Fills the empty `block`, which stays empty at the end of the sound. `now` is the length of
    /// the blocks so far in seconds, for warnings.
    pub fn read(&mut self, block: &mut Vec<f32>, now: f64) -> Result<()> {
        self.part.read(block)?;
        while block.is_empty()
            && let Some(rest) = self.rest.take()
        {
            let mut region = tags::skip(rest)?;
            let container = Container::of(&mut region)?;
            if container != Container::Unknown && self.part.lost_frames() > 0 {
                block.resize(self.part.lost_frames() as usize * self.spec().channels, 0.0);
                self.part.promised_seconds = None;
                self.rest = Some(region);
                break;
            }
            self.note_faults_of_part(now);
            if container == Container::Unknown {
                if region.len() > MAX_TRAILER_BYTES {
                    let bytes = region.len();
                    self.warnings
                        .push(format!("the header ends the sound at {now:.1} s, but {bytes} more bytes follow"));
                }
                break;
            }
            match open_part(region, container, self.fallback) {
                Ok((part, rest)) => {
                    self.part = part;
                    self.rest = Some(rest);
                    self.part.read(block)?;
                }
                Err(cause) => self.warnings.push(format!("cannot be read past {now:.1} s: {cause}")),
            }
        }
        Ok(())
    }

    fn note_faults_of_part(&mut self, now: f64) {
        let damage = self.part.damage();
        self.damaged_packets += damage.packets;
        self.damaged_stretches += damage.stretches;
        if let Some(missing) =
            self.part.missing_seconds().filter(|_| damage.stopped_by.is_none() || self.part.is_cut_off)
        {
            self.warnings.push(format!("cut off after {now:.1} s of {:.1} s", now + missing));
        } else if self.part.is_cut_off {
            self.warnings.push(format!("cut off after {now:.1} s"));
        } else if let Some(cause) = damage.stopped_by {
            self.warnings.push(format!("cannot be read past {now:.1} s: {cause}"));
        } else if let Some(complaint) = damage.complaint {
            self.warnings.push(format!("damaged or cut off, since ffmpeg says: {complaint}"));
        }
    }

    /// What was wrong with the parts that have been read to their end.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        if self.damaged_packets > 0 {
            warnings.push(format!("{} damaged packets count as silence", self.damaged_packets));
        }
        if self.damaged_stretches > 0 {
            let places = if self.damaged_stretches == 1 { "place" } else { "places" };
            warnings.push(format!("damaged in {} {places}, where sound is lost", self.damaged_stretches));
        }
        warnings
    }
}

/// Opens the container that `region` starts with, and returns what follows it.
fn open_part(mut region: Region, container: Container, fallback: Fallback) -> Result<(Part, Region)> {
    let length = extent::stated_length(&mut region, container)?.max(1);
    let is_cut_off = length > region.len();
    let part = Part::open(&region.part(0..length)?, container, is_cut_off, fallback)?;
    Ok((part, region.after(length)?))
}

fn copy(pipe: &Path) -> io::Result<TempPath> {
    let mut copy = NamedTempFile::new()?;
    io::copy(&mut File::open(pipe)?, &mut copy)?;
    Ok(copy.into_temp_path())
}
