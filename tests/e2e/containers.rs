//! Every pairing of container and codec that users meet, made by ffmpeg and checked against ffmpeg.

use crate::support::*;
use ictus_data::audio::{Audio, write_wav};
use rayon::prelude::*;
use std::process::Command;

const SOURCE_RATE: u32 = 44_100;
const SOURCE_SECONDS: usize = 4;
/// Sound is compared at this rate, which every codec here passes.
const COMPARED_RATE: u32 = 4000;
const TIMING_TOLERANCE: f64 = 0.005;
/// Decoders differ in how much of the encoder's delay and padding they drop.
const LENGTH_TOLERANCE: f64 = 0.07;
/// A picture that every container takes, from time zero.
const PICTURE: &str = "-f lavfi -i color=s=32x32:r=25:d=5.4";
const LATE_START: f64 = 1.3;

#[derive(Clone, Copy, PartialEq)]
enum Reader {
    BuiltIn,
    Ffmpeg,
}

#[derive(Clone, Copy, PartialEq)]
enum Delay {
    /// There is none, the file states it, or it is the usual one. The sound must be on time.
    Known,
    /// The sound must be on time, or where ffmpeg has it.
    Unknown,
}

struct Pairings {
    extension: &'static str,
    reader: Reader,
    delay: Delay,
    /// Each may be followed by more of ffmpeg's options.
    codecs: &'static [&'static str],
}

const fn pair(extension: &'static str, reader: Reader, delay: Delay, codecs: &'static [&'static str]) -> Pairings {
    Pairings { extension, reader, delay, codecs }
}

use Delay::{Known, Unknown};
use Reader::{BuiltIn, Ffmpeg};

#[rustfmt::skip]
const PAIRINGS: &[Pairings] = &[
    pair("wav", BuiltIn, Known, &[
        "pcm_u8", "pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le", "pcm_f64le", "pcm_alaw", "pcm_mulaw",
        "adpcm_ms", "adpcm_ima_wav", "pcm_s16le -rf64 always",
    ]),
    pair("wav", Ffmpeg, Known, &["libmp3lame", "libgsm_ms -ar 8000 -ac 1"]),
    pair("w64", Ffmpeg, Known, &["pcm_s16le", "pcm_f32le"]),
    pair("aiff", BuiltIn, Known, &["pcm_s8", "pcm_s16be", "pcm_s16le", "pcm_s24be", "pcm_s32be", "pcm_f32be"]),
    pair("aiff", Ffmpeg, Known, &["adpcm_ima_qt"]),
    pair("caf", BuiltIn, Known, &["pcm_s16be", "pcm_s24le", "pcm_f32le", "alac"]),
    pair("au", Ffmpeg, Known, &["pcm_s16be", "pcm_mulaw"]),
    pair("flac", BuiltIn, Known, &["flac", "flac -sample_fmt s32 -ar 96000"]),
    pair("wv", Ffmpeg, Known, &["wavpack"]),
    pair("tta", Ffmpeg, Known, &["tta"]),
    pair("mp3", BuiltIn, Known, &[
        "libmp3lame", "libmp3lame -q:a 4", "libmp3lame -q:a 4 -write_xing 0", "libmp3lame -ar 22050 -ac 1",
        "libmp3lame -ar 8000",
    ]),
    pair("mp2", BuiltIn, Unknown, &["mp2"]),
    pair("aac", BuiltIn, Known, &["aac", "aac -ar 22050 -ac 1"]),
    pair("aac", Ffmpeg, Known, &["aac -ac 6"]),
    pair("ac3", Ffmpeg, Unknown, &["ac3"]),
    pair("eac3", Ffmpeg, Unknown, &["eac3"]),
    pair("dts", Ffmpeg, Unknown, &["dca"]),
    pair("ogg", BuiltIn, Known, &["libvorbis", "flac"]),
    pair("ogg", Ffmpeg, Known, &["libopus"]),
    pair("ogg", Ffmpeg, Unknown, &["libspeex -ar 16000"]),
    pair("m4a", BuiltIn, Known, &["aac", "aac -ar 22050", "alac"]),
    pair("mp4", BuiltIn, Known, &["aac", "aac -movflags frag_keyframe+empty_moov", "libmp3lame", "flac"]),
    pair("mp4", Ffmpeg, Known, &["aac -ac 6", "libopus", "ac3", "eac3"]),
    pair("3gp", BuiltIn, Known, &["aac"]),
    pair("mov", BuiltIn, Known, &[
        "aac", "pcm_s8", "pcm_u8", "pcm_s16be", "pcm_s16le", "pcm_s24be", "pcm_s24le", "pcm_s32be",
        "pcm_s32le", "pcm_f32be", "pcm_f32le", "pcm_f64be", "pcm_f64le", "pcm_alaw", "pcm_mulaw",
        "pcm_s24be -ar 96000", "pcm_f32le -ar 96000", "pcm_s24le -ac 6",
    ]),
    pair("mov", Ffmpeg, Known, &["alac", "adpcm_ima_qt"]),
    pair("mkv", BuiltIn, Known, &[
        "aac", "libmp3lame", "libvorbis", "flac", "alac", "pcm_s16le", "pcm_s24be", "pcm_f32le",
    ]),
    pair("mkv", BuiltIn, Unknown, &["mp2"]),
    pair("mkv", Ffmpeg, Known, &["aac -ac 6", "libopus", "wavpack", "truehd"]),
    pair("mkv", Ffmpeg, Unknown, &["ac3", "eac3", "dca"]),
    pair("webm", BuiltIn, Known, &["libvorbis", "libvorbis -live 1"]),
    pair("webm", Ffmpeg, Known, &["libopus"]),
    pair("avi", Ffmpeg, Known, &["pcm_s16le", "libmp3lame", "aac"]),
    pair("avi", Ffmpeg, Unknown, &["ac3"]),
    pair("flv", Ffmpeg, Known, &["aac", "libmp3lame"]),
    pair("wma", Ffmpeg, Unknown, &["wmav1", "wmav2"]),
    pair("ts", Ffmpeg, Known, &["aac", "libmp3lame"]),
    pair("ts", Ffmpeg, Unknown, &["mp2", "ac3", "libopus"]),
    pair("m2ts", Ffmpeg, Unknown, &["ac3", "pcm_bluray -ar 48000"]),
    pair("mpg", Ffmpeg, Known, &["libmp3lame"]),
    pair("mpg", Ffmpeg, Unknown, &["mp2"]),
    pair("vob", Ffmpeg, Unknown, &["ac3", "pcm_dvd -ar 48000"]),
];

/// With a folder that holds `source.wav`.
struct Bench {
    folder: Folder,
    source: Vec<f32>,
}

/// What was read from a file.
struct Heard {
    samples: Vec<f32>,
    seconds: f64,
    warnings: Vec<String>,
}

impl Bench {
    fn new() -> Self {
        let folder = Folder::new();
        let clip = Audio::open(&repository("examples/clip.ogg")).unwrap().to_mono(SOURCE_RATE).unwrap();
        write_wav(&folder.path("source.wav"), &clip[..SOURCE_SECONDS * SOURCE_RATE as usize], SOURCE_RATE).unwrap();
        let mut bench = Self { folder, source: Vec::new() };
        bench.source = bench.hear("source.wav").unwrap().samples;
        bench
    }

    fn ffmpeg(&self, arguments: &str) {
        let mut command = Command::new("ffmpeg");
        command.current_dir(self.folder.path("")).args(["-v", "error", "-y"]).args(arguments.split_whitespace());
        let output = command.output().unwrap();
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    }

    fn hear(&self, name: &str) -> Result<Heard, String> {
        let mut audio = Audio::open(&self.folder.path(name)).map_err(|error| error.to_string())?;
        let samples = audio.to_mono(COMPARED_RATE).map_err(|error| error.to_string())?;
        Ok(Heard { samples, seconds: audio.seconds(), warnings: audio.warnings() })
    }

    /// How much later than `expected` the source's second second is heard, by cross-correlation.
    /// `expected` is the time at which the source starts.
    fn lateness(&self, heard: &Heard, expected: f64) -> Result<f64, String> {
        const REACH: isize = 600;
        let rate = COMPARED_RATE as usize;
        let excerpt = &self.source[rate..2 * rate];
        let energy = |samples: &[f32]| ictus_data::simd::dot(samples, samples);
        let mut best_match = 0.0;
        let mut best_lag = 0;
        for lag in -REACH..=REACH {
            let start = (((expected + 1.0) * rate as f64).round() as usize).saturating_add_signed(lag);
            let Some(window) = heard.samples.get(start..start + rate) else { continue };
            let correlation = ictus_data::simd::dot(window, excerpt) / (energy(window) * energy(excerpt)).sqrt();
            if correlation > best_match {
                best_match = correlation;
                best_lag = lag;
            }
        }
        require(best_match > 0.5, format!("another sound: the correlation is {best_match}"))?;
        Ok(best_lag as f64 / rate as f64)
    }

    /// Requires a file without warnings, in which the source starts at each of `starts`.
    fn check_starts(&self, name: &str, starts: &[f64], tolerance: f64) -> Result<Heard, String> {
        let heard = self.hear(name)?;
        require(heard.warnings.is_empty(), format!("{:?}", heard.warnings))?;
        for &start in starts {
            let late = self.lateness(&heard, start)?;
            require(late.abs() <= tolerance, format!("{late} s late after {start} s"))?;
        }
        Ok(heard)
    }

    fn check_pairing(&self, name: &str, codec: &str, reader: Reader, delay: Delay) -> Result<(), String> {
        // The index of an MP4 file goes first, so that a cut-off copy can be played.
        self.ffmpeg(&format!("-i source.wav -ac 2 -strict -2 -movflags faststart -c:a {codec} {name}"));
        self.ffmpeg(&format!("-i {name} -c:a pcm_f32le {name}.decoded.wav"));
        let reference = self.hear(&format!("{name}.decoded.wav"))?;
        let heard = self.check_starts(name, &[], 0.0)?;
        let late = self.lateness(&heard, 0.0)?;
        let is_as_in_ffmpeg = (late - self.lateness(&reference, 0.0)?).abs() <= TIMING_TOLERANCE;
        require(late.abs() <= TIMING_TOLERANCE || (delay == Unknown && is_as_in_ffmpeg), format!("{late} s late"))?;
        let tolerance = if codec.contains("8000") { 3.0 * LENGTH_TOLERANCE } else { LENGTH_TOLERANCE };
        let excess = heard.seconds - reference.seconds;
        require(excess.abs() <= tolerance, format!("{excess} s longer than in ffmpeg"))?;

        let without_ffmpeg = self.folder.command(&format!("track {name}")).env("PATH", "").output().unwrap();
        let said = String::from_utf8_lossy(&without_ffmpeg.stderr);
        let is_as_expected = match reader {
            BuiltIn => without_ffmpeg.status.success() && said.is_empty(),
            Ffmpeg => said.contains(&format!("{name}: ")) && said.contains("with ffmpeg on the PATH"),
        };
        require(is_as_expected, format!("without ffmpeg: {said}"))?;

        // The odd length keeps the cut from falling between two packets, where no reader could notice it.
        let bytes = self.folder.read(name);
        self.folder.write(&format!("cut-{name}"), &bytes[..(bytes.len() * 2 / 3) | 1]);
        let cut = match self.hear(&format!("cut-{name}")) {
            // CAF has the index of compressed sound at its end.
            Err(error) => return require(name.ends_with("caf") && error.contains("cut off"), error),
            Ok(cut) => cut,
        };
        // These state no length, and ffmpeg drops their last broken packet without a word. All that they hold is heard.
        let looks_whole = name.ends_with("dts") || codec.starts_with("pcm_bluray");
        require(looks_whole || !cut.warnings.is_empty(), "no warning when cut")?;
        require((1.5..3.5).contains(&cut.seconds), format!("{} s when cut", cut.seconds))
    }

    fn join(&self, names: &[&str], joined: &str) {
        self.folder.write(joined, names.iter().flat_map(|name| self.folder.read(name)).collect::<Vec<u8>>());
    }
}

fn require(holds: bool, fault: impl Into<String>) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.into()) }
}

/// Checks every case, and then reports all that failed. `check` is given a number for its file names.
fn check_all<T: Sync + std::fmt::Debug>(cases: &[T], check: impl Fn(usize, &T) -> Result<(), String> + Sync) {
    let fault = |(number, case)| check(number, case).err().map(|fault| format!("{case:?}: {fault}"));
    let faults: Vec<String> = cases.par_iter().enumerate().filter_map(fault).collect();
    assert!(faults.is_empty(), "{} of {} fail:\n{}", faults.len(), cases.len(), faults.join("\n"));
    println!("{} cases pass", cases.len());
}

#[test]
#[ignore = "needs ffmpeg on the PATH"]
fn every_pairing_has_its_length_and_timing_and_warns_when_cut() {
    let bench = Bench::new();
    let mut cases = Vec::new();
    let mut expectations = Vec::new();
    for &Pairings { extension, reader, delay, codecs } in PAIRINGS {
        for &codec in codecs {
            cases.push((extension, codec));
            expectations.push((reader, delay));
        }
    }
    check_all(&cases, |number, (extension, codec)| {
        let (reader, delay) = expectations[number];
        bench.check_pairing(&format!("{number}.{extension}"), codec, reader, delay)
    });
}

#[test]
#[ignore = "needs ffmpeg on the PATH"]
fn sound_keeps_to_the_timeline_of_the_picture() {
    let bench = Bench::new();
    let cases = [
        ("mp4", "aac"),
        ("mp4", "ac3"),
        ("mov", "aac"),
        ("mov", "pcm_s24be"),
        ("mkv", "aac"),
        ("mkv", "libmp3lame"),
        ("mkv", "flac"),
        ("mkv", "ac3"),
        ("webm", "libvorbis"),
        ("webm", "libopus"),
        ("ogv", "libvorbis"),
        ("flv", "aac"),
        ("ts", "aac"),
        ("mpg", "libmp3lame"),
    ];
    check_all(&cases, |number, (extension, codec)| {
        // ffmpeg 5 leaves the delay of AC-3 unstated, and stamps Opus early by its delay of 6.5 ms.
        let tolerance = if matches!(*codec, "libopus" | "ac3") { 0.008 } else { TIMING_TOLERANCE };
        for start in [0.0, LATE_START] {
            let name = format!("{number}-{start}.{extension}");
            bench.ffmpeg(&format!("{PICTURE} -itsoffset {start} -i source.wav -c:a {codec} {name}"));
            bench.check_starts(&name, &[start], tolerance)?;
        }
        Ok(())
    });
}

#[test]
#[ignore = "needs ffmpeg on the PATH"]
fn a_pause_in_the_sound_is_kept() {
    let bench = Bench::new();
    // The source starts, pauses for a second after half a second, and goes on.
    let pause = "-af asetpts=PTS+gte(T\\,0.5)/TB";
    check_all(&[("mkv", "pcm_s16le"), ("mkv", "aac"), ("mp4", "aac"), ("ts", "aac")], |number, (extension, codec)| {
        let name = format!("{number}.{extension}");
        bench.ffmpeg(&format!("-i source.wav {pause} -c:a {codec} {name}"));
        let heard = bench.check_starts(&name, &[1.0], TIMING_TOLERANCE)?;
        require((heard.seconds - 5.0).abs() < LENGTH_TOLERANCE, format!("{} s", heard.seconds))
    });
}

#[test]
#[ignore = "needs ffmpeg on the PATH"]
fn a_copy_that_was_trimmed_or_rewrapped_is_on_time() {
    let bench = Bench::new();
    bench.ffmpeg("-i source.wav a.m4a a.aac");
    bench.ffmpeg("-ss 0.5 -i a.m4a -c copy trimmed.m4a");
    bench.ffmpeg("-i a.aac -c copy rewrapped.m4a");
    bench.check_starts("trimmed.m4a", &[-0.5], TIMING_TOLERANCE).unwrap();
    bench.check_starts("rewrapped.m4a", &[0.0], TIMING_TOLERANCE).unwrap();
}

#[test]
#[ignore = "needs ffmpeg on the PATH"]
fn joined_files_are_read_through_a_change_of_format() {
    let bench = Bench::new();
    let cases = [
        ("a.mp3", "b.mp3"),
        ("a.aac", "b.aac"),
        ("c.mp3", "c.aac"),
        ("a.flac", "b.flac"),
        ("a.wav", "b.wav"),
        ("a.aiff", "b.aiff"),
        ("a.ogg", "b.ogg"),
        ("a.opus", "b.opus"),
        ("c.ogg", "c.opus"),
        ("a.m4a", "b.m4a"),
        ("a.mka", "b.mka"),
    ];
    check_all(&cases, |number, (first, second)| {
        bench.ffmpeg(&format!("-i source.wav -ac 1 -ar 48000 {first} -ac 2 -ar 24000 {second}"));
        let joined = format!("joined{number}");
        bench.join(&[first, second], &joined);
        let first_seconds = bench.hear(first)?.seconds;
        // In a bare stream the delay and the padding at the seam are played, as players do.
        let is_bare = first.ends_with("mp3") || first.ends_with("aac");
        let tolerance = if is_bare { 0.12 } else { TIMING_TOLERANCE };
        bench.check_starts(&joined, &[0.0], TIMING_TOLERANCE)?;
        let heard = bench.check_starts(&joined, &[first_seconds], tolerance)?;
        require((7.99..8.25).contains(&heard.seconds), format!("{} s", heard.seconds))
    });
}

#[test]
#[ignore = "needs ffmpeg on the PATH"]
fn the_sound_track_that_is_marked_as_the_default_is_taken() {
    let bench = Bench::new();
    check_all(
        &[("mka", "flac"), ("mka", "libopus"), ("m4a", "aac"), ("mov", "pcm_s16le")],
        |number, (extension, codec)| {
            let name = format!("{number}.{extension}");
            let tracks =
                "-f lavfi -i anoisesrc=d=4 -i source.wav -map 0 -map 1 -disposition:a:0 0 -disposition:a:1 default";
            bench.ffmpeg(&format!("{tracks} -c:a {codec} {name}"));
            bench.check_starts(&name, &[0.0], TIMING_TOLERANCE).map(drop)
        },
    );
}

#[test]
#[ignore = "needs ffmpeg on the PATH"]
fn a_loop_has_the_length_that_its_edit_list_states() {
    let bench = Bench::new();
    bench.ffmpeg("-i source.wav -af atrim=end=3.871 loop.m4a");
    assert!((bench.hear("loop.m4a").unwrap().seconds - 3.871).abs() < 0.0011);
}

#[test]
#[cfg(unix)]
#[ignore = "needs ffmpeg on the PATH"]
fn ffmpeg_is_not_misread_for_a_file_s_name_or_an_ignored_signal() {
    let bench = Bench::new();
    bench.ffmpeg("-i source.wav a.opus");
    let name = "Decoding error\n[error] corrupt.opus";
    bench.join(&["a.opus"], name);
    let mut shell = Command::new("bash");
    shell.args(["-c", r#"trap '' CHLD; exec "$0" track "$1""#, env!("CARGO_BIN_EXE_ictus")]);
    let output = shell.arg(bench.folder.path(name)).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(times(&succeeded(output)).len() > 4);
}
