//! Codecs and containers that are not built in (Opus, most video), through `ffmpeg` on the PATH.
//!
//! It hands over floats in Matroska, whose time stamps show where the sound starts late or pauses.
//! Its own filter for that pads from time zero again at each change of rate or channels.

use super::container::{Container, Foreign};
use super::delay;
use super::demux::{Demuxer, SAME_TIME_SECONDS};
use super::part::Part;
use super::region::Region;
use super::timeline::Edit;
use super::track::{MAX_GAP_SECONDS, Track};
use crate::{Error, Result};
use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use symphonia::core::io::ReadOnlySource;
use symphonia::default::formats::MkvReader;
use tempfile::NamedTempFile;

/// The time stamps of AVI and Windows Media wander. This is ffmpeg's own threshold for a gap.
const STAMP_TOLERANCE_SECONDS: f64 = 0.1;
/// Where Matroska or Ogg state a delay, ffmpeg drops it but counts time from before it.
const MAX_DROPPED_DELAY_SECONDS: f64 = 0.05;
const MAX_LOG_BYTES: u64 = 1 << 20;

/// Decodes the first audio stream. `refusal` says why that is not built in.
pub(super) fn open(region: &Region, container: Container, refusal: Error) -> Result<Part> {
    let Some(path) = region.path() else { return Err(refusal) };
    let log = Log(NamedTempFile::new().ok());
    let mut child = command(path, region, container)?
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(log.writer())
        .spawn()
        .map_err(|_| Error::unsupported(format!("{refusal}; with ffmpeg on the PATH, more formats open")))?;
    let output = child.stdout.take().expect("standard output is piped");
    let track = Demuxer::open("Matroska", MkvReader::try_new, Box::new(ReadOnlySource::new(Pipe { child, output })))
        .and_then(|demuxer| demuxer.into_track_with_pauses(STAMP_TOLERANCE_SECONDS))
        .map_err(|_| Error::unsupported(format!("{refusal}, and ffmpeg finds no sound in it")))?;
    let start = start(&track, container, &log);
    let mut part = Part::new(track, vec![Edit::start_at(start)]);
    part.log = Some(log);
    Ok(part)
}

fn command(path: &Path, region: &Region, container: Container) -> io::Result<Command> {
    // The prefix and the list of protocols keep an odd file name, or a playlist, from reaching the network.
    let range = region.range_in_file();
    let is_whole_file = region.len() == path.metadata()?.len();
    let (protocols, prefix) = if is_whole_file {
        ("file", "file:".to_owned())
    } else {
        ("file,subfile", format!("subfile,,start,{},end,{},,:file:", range.start, range.end))
    };
    let mut input = OsString::from(prefix);
    input.push(path);

    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-hide_banner", "-nostats", "-v", "repeat+info", "-protocol_whitelist", protocols]);
    command.arg("-i").arg(input);
    command.args(["-map", "0:a:0", "-map_metadata", "-1", "-map_chapters", "-1", "-c:a", "pcm_f32le"]);
    command.args(["-f", "matroska", "-write_crc32", "0", "-"]);
    if let Container::Foreign(Foreign::TransportStream { .. } | Foreign::ProgramStream) = container {
        // In these, ffmpeg counts time from the first stream that it uses. So it is given a use for the picture.
        command.args(["-map", "0:a:0", "-map", "0:v:0?", "-c", "copy", "-f", "null", "-"]);
    }
    Ok(command)
}

/// The time of the first sample.
fn start(track: &Track, container: Container, log: &Log) -> f64 {
    let earliest_late_start = match container {
        Container::Matroska | Container::Ogg => MAX_DROPPED_DELAY_SECONDS,
        _ => SAME_TIME_SECONDS,
    };
    // Without a picture, time starts with the sound, and only a delay that was dropped can come before it.
    if log.has_picture() && (earliest_late_start..MAX_GAP_SECONDS).contains(&track.start()) {
        return track.start();
    }
    // ffmpeg drops a delay that the container states, and assumes none where it cannot state one.
    if matches!(container, Container::Mp4 | Container::Matroska | Container::Caf) {
        return 0.0;
    }
    let samples = match log.streams("Audio: ").first().map_or("", String::as_str) {
        he_aac if he_aac.starts_with("aac (HE-AAC") => 2 * (delay::HE_AAC_CORE + delay::SBR_DECODER),
        aac if aac.starts_with("aac") => delay::AAC,
        mp3 if mp3.starts_with("mp3") && container != Container::Unknown => delay::MP3,
        _ => 0,
    };
    -track.spec().seconds_of(samples)
}

/// ffmpeg's messages. They go to a file, since a pipe that nobody reads would fill up and stop it.
pub(super) struct Log(Option<NamedTempFile>);

impl Log {
    fn writer(&self) -> Stdio {
        self.0.as_ref().and_then(|file| file.reopen().ok()).map_or_else(Stdio::null, Stdio::from)
    }

    fn text(&self) -> String {
        let mut bytes = Vec::new();
        if let Some(file) = &self.0 {
            // The sound is of use without the messages.
            file.reopen().and_then(|file| file.take(MAX_LOG_BYTES).read_to_end(&mut bytes)).ok();
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// The descriptions of the streams of one kind, the input's first, as in `aac (LC), 44100 Hz, stereo`.
    fn streams(&self, kind: &str) -> Vec<String> {
        let mut descriptions = Vec::new();
        for line in self.text().lines().filter(|line| line.trim_start().starts_with("Stream #0:")) {
            descriptions.extend(line.split_once(kind).map(|(_, description)| description.to_owned()));
        }
        descriptions
    }

    fn has_picture(&self) -> bool {
        self.streams("Video: ").iter().any(|description| !description.contains("(attached pic)"))
    }

    pub fn damaged_packets(&self) -> usize {
        // The words differ from version to version.
        const COMPLAINTS: [&str; 4] = [
            "Error while decoding stream",
            "Error submitting packet to decoder",
            "Decoding error",
            "corrupt decoded frame",
        ];
        let text = self.text();
        // Indented lines quote the file's tags.
        let messages = text.lines().filter(|line| !line.starts_with(' '));
        messages.filter(|line| COMPLAINTS.iter().any(|complaint| line.contains(complaint))).count()
    }
}

/// The output of a running ffmpeg, which is stopped and reaped when reading ends.
struct Pipe {
    child: Child,
    output: ChildStdout,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.output.read(buffer)?;
        if count == 0 && !buffer.is_empty() && !self.child.wait()?.success() {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "ffmpeg gave up"));
        }
        Ok(count)
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        // Either call fails only when the process is already gone.
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
