//! Codecs and containers that are not built in (Opus, most video), through `ffmpeg` on the PATH.
//!
//! It hands over floats in Matroska, whose time stamps show where the sound starts late or pauses.
//! Its own filter for that pads from time zero again at each change of rate or channels.

use super::check_length;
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

/// Decodes the default sound track. `refusal` says why that is not built in.
pub(super) fn open(region: &Region, refusal: Error) -> Result<Part> {
    let Some(path) = region.path() else { return Err(refusal) };
    let log = Log { file: NamedTempFile::new().ok(), quoted_name: path.to_string_lossy().into_owned() };
    let mut child = command(path, region)?
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(log.writer())
        .spawn()
        .map_err(|_| Error::unsupported(format!("{refusal}; with ffmpeg on the PATH, more formats open")))?;
    let output = child.stdout.take().expect("standard output is piped");
    let no_sound = |_| Error::unsupported(format!("{refusal}, and ffmpeg finds no sound in it"));
    let source = Box::new(ReadOnlySource::new(Pipe { child, output }));
    let demuxer = Demuxer::open("Matroska", MkvReader::try_new, source).map_err(no_sound)?;

    let input = Input::described_in(&log.text());
    check_length(input.seconds.unwrap_or(0.0))?;
    // FLAC cannot pause, and ffmpeg misreads the frame numbers of its oldest files.
    let track = match input.format.as_str() {
        "flac" => demuxer.into_gapless_track(),
        _ => demuxer.into_track_with_pauses(STAMP_TOLERANCE_SECONDS),
    };
    let track = track.map_err(no_sound)?;
    let start = start(&track, &input);
    let mut part = Part::new(track, vec![Edit::start_at(start)]);
    // Flash Video states its length, and ffmpeg says nothing of one that is cut off between two packets.
    part.promised_seconds = input.seconds.filter(|_| input.format == "flv" && !input.has_picture);
    part.log = Some(log);
    Ok(part)
}

fn command(path: &Path, region: &Region) -> io::Result<Command> {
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
    command.args(["-nostdin", "-hide_banner", "-nostats", "-v", "level+verbose", "-protocol_whitelist", protocols]);
    command.arg("-i").arg(input);
    // Left to itself, ffmpeg takes the sound track that is marked as the default.
    command.args(["-vn", "-sn", "-dn", "-map_metadata", "-1", "-map_chapters", "-1", "-c:a", "pcm_f32le"]);
    command.args(["-f", "matroska", "-write_crc32", "0", "-"]);
    // In MPEG's streams, ffmpeg counts time from the first track that it uses. So it is given a use for the picture.
    command.args(["-map", "0:a:0", "-map", "0:v:0?", "-c", "copy", "-f", "null", "-"]);
    Ok(command)
}

/// The time of the first sample.
fn start(track: &Track, input: &Input) -> f64 {
    let is_in = |formats: &[&str]| formats.contains(&input.format.as_str());
    let earliest_late_start = if is_in(&["matroska", "ogg"]) { MAX_DROPPED_DELAY_SECONDS } else { SAME_TIME_SECONDS };
    // Without a picture, time starts with the sound, and only a delay that was dropped can come before it.
    if input.has_picture && (earliest_late_start..MAX_GAP_SECONDS).contains(&track.start()) {
        return track.start();
    }
    // ffmpeg drops a delay that the file states, and assumes none where it states none.
    if is_in(&["mov", "caf", "mp3"]) || input.sound.contains(", delay ") {
        return 0.0;
    }
    let samples = match input.sound.as_str() {
        he_aac if he_aac.starts_with("aac (HE-AAC") => 2 * (delay::HE_AAC_CORE + delay::SBR_DECODER),
        aac if aac.starts_with("aac") => delay::AAC,
        mp3 if mp3.starts_with("mp3") => delay::MP3,
        _ => 0,
    };
    -track.spec().seconds_of(samples)
}

/// What ffmpeg says of a file before it decodes it.
struct Input {
    /// ffmpeg's first name for it.
    format: String,
    seconds: Option<f64>,
    /// The track that is decoded, as in `aac (LC), 44100 Hz, stereo`.
    sound: String,
    has_picture: bool,
}

impl Input {
    fn described_in(log: &str) -> Self {
        let lines = || log.lines().filter_map(|line| line.strip_prefix("[info] ")).map(str::trim_start);
        let field = |start: &str| lines().find_map(|line| line.strip_prefix(start)?.split(',').next());
        let streams = || lines().filter_map(|line| line.strip_prefix("Stream #0:"));
        let number = |stream: &str| stream.split(|letter: char| !letter.is_ascii_digit()).next().map(str::to_owned);
        let decoded = streams().find(|stream| stream.contains(" -> #0:0")).and_then(number);
        let sound =
            streams().filter(|stream| number(stream) == decoded).find_map(|stream| stream.split_once("Audio: "));
        let seconds =
            |time: &str| time.split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?));
        Self {
            format: field("Input #0, ").unwrap_or_default().to_owned(),
            seconds: field("Duration: ").and_then(seconds),
            sound: sound.unwrap_or_default().1.to_owned(),
            has_picture: streams().any(|stream| stream.contains("Video: ") && !stream.contains("(attached pic)")),
        }
    }
}

/// ffmpeg's messages. They go to a file, since a pipe that nobody reads would fill up and stop it.
pub(super) struct Log {
    file: Option<NamedTempFile>,
    /// The name of the user's file, which must not be taken for ffmpeg's own words.
    quoted_name: String,
}

impl Log {
    fn writer(&self) -> Stdio {
        self.file.as_ref().and_then(|file| file.reopen().ok()).map_or_else(Stdio::null, Stdio::from)
    }

    fn text(&self) -> String {
        let mut bytes = Vec::new();
        if let Some(file) = &self.file {
            // The sound is of use without the messages.
            file.reopen().and_then(|file| file.take(MAX_LOG_BYTES).read_to_end(&mut bytes)).ok();
        }
        String::from_utf8_lossy(&bytes).replace(&format!("file:{}", self.quoted_name), "the file")
    }

    /// The first error of reading or decoding. A packet that is cut off is only a warning to ffmpeg.
    pub fn complaint(&self) -> Option<String> {
        let text = self.text();
        // What comes before the mapping of the tracks is about the first look at them, the picture's included.
        let (_, while_decoding) = text.split_once("\n[info] Stream mapping:")?;
        let mut messages =
            while_decoding.lines().filter(|line| !line.starts_with("[info]") && !line.starts_with("[null"));
        messages.find_map(|line| {
            let corruption = line.split_once("[warning] ").filter(|(_, words)| words.contains("corrupt"));
            line.split_once("[error] ").or(corruption).map(|(_, words)| words.to_owned())
        })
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
        // In a host that ignores SIGCHLD there is no exit status to wait for. The log still has any error.
        if count == 0 && !buffer.is_empty() && self.child.wait().is_ok_and(|status| !status.success()) {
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
