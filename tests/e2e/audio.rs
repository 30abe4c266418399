//! The same music gives the same beats, whatever file it is in.

use crate::support::*;
use ictus::{Sound, Tracker};
use ictus_data::audio::Audio;
use std::path::Path;
use std::process::Command;

fn clip() -> Vec<f32> {
    Audio::open(&repository("examples/clip.ogg")).unwrap().to_mono(44_100).unwrap()
}

fn assert_same(clean: &[f64], found: &[f64], what: &str) {
    let mut shifts: Vec<f64> =
        clean.iter().map(|time| found.iter().map(|other| (other - time).abs()).fold(1.0, f64::min)).collect();
    shifts.sort_by(f64::total_cmp);
    let (f, shift) = (f_measure(clean, found), shifts[shifts.len() / 2]);
    assert!(f >= 0.95 && shift < 0.005, "{what}: F {f}, median shift {shift}");
}

#[test]
fn channels_level_and_offset_do_not_matter() {
    let (tracker, samples) = (Tracker::default(), clip());
    let clean = tracker.track_samples(&samples, 44_100, 1).unwrap().times;
    let cases = [
        ("one silent channel", vec![0.0, 1.0], 0.0),
        ("left the inverse of right", vec![1.0, -1.0], 0.0),
        ("5.1", vec![0.5, 0.5, 1.0, 0.0, 0.2, 0.2], 0.0),
        ("50 dB quieter", vec![0.003], 0.0),
        ("DC offset", vec![0.5], 0.4),
    ];
    for (what, gains, offset) in cases {
        let mixed: Vec<f32> =
            samples.iter().flat_map(|sample| gains.iter().map(move |gain| gain * sample + offset)).collect();
        assert_same(&clean, &tracker.track_samples(&mixed, 44_100, gains.len()).unwrap().times, what);
    }
}

#[test]
fn names_headers_and_standard_input_do_not_matter() {
    let folder = Folder::new();
    write_wav(&folder.path("clean.wav"), &clip(), 44_100, 1);
    let (clean, bytes) = (folder.run("track clean.wav"), folder.read("clean.wav"));
    let data = bytes.windows(4).position(|window| window == b"data").unwrap();
    for length in [[0; 4], [255; 4]] {
        folder.write("open.wav", [b"RIFF", &length[..], &bytes[8..data + 4], &length, &bytes[data + 8..]].concat());
        assert_eq!(folder.run("track open.wav"), clean);
    }
    for name in ["wrong.MP3", "bare", "-é 曲 'a\"&<b>.wav"].iter().filter(|name| cfg!(unix) || name.is_ascii()) {
        folder.write(name, &bytes);
        assert_eq!(succeeded(folder.command("track --").arg(name).output().unwrap()), clean, "{name}");
    }
    assert_eq!(
        succeeded(
            folder.command("track -").stdin(std::fs::File::open(folder.path("clean.wav")).unwrap()).output().unwrap()
        ),
        clean
    );
}

#[test]
fn damage_gives_a_warning_and_what_can_be_read() {
    let (folder, mut samples, tracker) = (Folder::new(), clip(), Tracker::default());
    let clean = tracker.track_samples(&samples, 44_100, 1).unwrap().times;
    samples[100_000..100_010].fill(f32::NAN);
    write_wav(&folder.path("nan.wav"), &samples, 44_100, 1);
    let beats = tracker.track_file(folder.path("nan.wav")).unwrap();
    assert!(beats.warnings[0].contains("10 samples are NaN"));
    assert_same(&clean, &beats.times, "NaN");
    folder.write("cut.wav", &folder.read("nan.wav")[..4 * 441_000]);
    let beats = tracker.track_file(folder.path("cut.wav")).unwrap();
    assert!(beats.warnings[0].contains("cut off after 10.0 s") && beats.times.len() > 10, "{beats:?}");
}

#[test]
fn what_is_not_audio_is_refused_by_name() {
    let folder = Folder::with_song();
    let bytes = folder.read("song.wav");
    folder.write("empty.wav", "");
    folder.write("text.mp3", "hello, this is no music");
    folder.write("absurd.wav", [&bytes[..24], &[255; 4], &bytes[28..]].concat());
    folder.fails("track empty.wav", "empty.wav: the file is empty");
    folder.fails("track text.mp3", "text.mp3: not in a format that is built in");
    folder.fails("track absurd.wav", "absurd.wav: a sample rate of 4294967295 Hz is outside");
    folder.fails("track missing.wav", "missing.wav: ");
}

#[test]
fn a_long_recording_has_no_seams() {
    let (song, tracker) = (Song::steady(120.0, 0.0, 8.0), Tracker::default());
    // It stops 0.2 s before the next beat would come.
    let mut samples = song.samples(RATE).repeat(85);
    samples.truncate(samples.len() - 4410);
    let activations =
        tracker.activations(Sound::Samples { samples: &samples, sample_rate: RATE, channels: 1 }).unwrap();
    assert_eq!(activations.beat().len(), 85 * 400 - 10 + 1);
    let inner = &activations.beat()[4000..30_000];
    assert!(inner.iter().zip(&inner[400..]).all(|(a, b)| (a - b).abs() < 0.05));
    let beats = tracker.decode(&activations).unwrap();
    let whole = Song::steady(120.0, 0.0, 679.8);
    assert_eq!((whole.score(&beats, "f_measure"), whole.score(&beats, "downbeat_f_measure")), (1.0, 1.0));
}

#[test]
#[ignore = "needs ffmpeg on the PATH"]
fn codecs_rates_and_depths_do_not_matter() {
    let folder = Folder::new();
    ictus_data::audio::write_wav(&folder.path("clean.wav"), &clip(), 44_100).unwrap();
    let clean = times(&folder.run("track clean.wav"));
    let ffmpeg = |arguments: &str| {
        succeeded(
            Command::new("ffmpeg")
                .current_dir(folder.path(""))
                .args(["-v", "error", "-y"])
                .args(arguments.split(' '))
                .output()
                .unwrap(),
        )
    };
    ffmpeg("-f lavfi -i nullsrc=s=2000x2000,geq=random(1)*255:128:128 -frames:v 1 cover.png");
    let conversions = [
        "-ar 8000 a.wav",
        "-ar 11025 a.wav",
        "-ar 48000 a.wav",
        "-ar 192000 a.wav",
        "-c:a pcm_u8 a.wav",
        "-c:a pcm_s24le a.wav",
        "-c:a pcm_s32le a.wav",
        "-c:a pcm_f64le a.wav",
        "-c:a pcm_mulaw a.wav",
        "-rf64 always a.wav",
        "-ac 6 a.wav",
        "a.flac",
        "a.aiff",
        "a.ogg",
        "a.mp3",
        "-ar 22050 a.mp3",
        "-write_xing 0 a.mp3",
        "a.m4a",
        "a.aac",
        "-c:a alac a.m4a",
        "a.opus",
        "-i cover.png -map 0 -map 1 -c:v copy a.mp3",
        "-i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic a.flac",
        "-f lavfi -i color=s=16x16:r=5 -shortest a.mp4",
        "-f lavfi -i color=s=16x16:r=5 -shortest -c:a aac a.mkv",
        "-f lavfi -i color=s=16x16:r=5 -shortest a.webm",
    ];
    for conversion in conversions {
        ffmpeg(&format!("-i clean.wav {conversion}"));
        let output = folder.command("track").arg(conversion.rsplit(' ').next().unwrap()).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{conversion}");
        assert_same(&clean, &times(&succeeded(output)), conversion);
    }
    ffmpeg("-i clean.wav -movflags faststart a.m4a a.flac");
    for name in ["a.wav", "a.flac", "a.aiff", "a.ogg", "a.m4a", "a.opus"] {
        folder.write("cut", &folder.read(name)[..folder.read(name).len() / 2]);
        let mut command = folder.command("track cut");
        let output = if name == "a.opus" { &mut command } else { command.env("PATH", "") }.output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("warning: cut: "), "{name}: {output:?}");
        assert!(times(&succeeded(output)).len() > 10, "{name}");
    }
    let without = folder.command("track a.opus").env("PATH", Path::new("")).output().unwrap();
    assert!(String::from_utf8_lossy(&without.stderr).contains("a.opus: no built-in decoder for this Opus audio"));
}

/// A whole reading leaves MP3, AAC and Vorbis to the general decoder, and their channels apart.
#[test]
#[ignore = "needs ffmpeg on the PATH"]
fn reading_one_channel_gives_the_mix_of_a_whole_reading() {
    let folder = Folder::new();
    let left = &clip()[..6 * 44_100];
    for (name, own_share) in [("wide", 0.6), ("inverted", -1.0)] {
        let right = |index: usize| own_share * left[index] + 0.2 * left[index.saturating_sub(300)];
        let stereo: Vec<f32> = (0..left.len()).flat_map(|index| [0.7 * left[index], 0.7 * right(index)]).collect();
        write_wav(&folder.path("source.wav"), &stereo, 44_100, 2);
        let forms =
            ["-b:a 320k a.mp3", "-q:a 6 -ar 48000 b.mp3", "-b:a 64k -ar 32000 c.mp3", "d.m4a", "e.ogg", "f.wav"];
        for form in forms {
            let mut ffmpeg = Command::new("ffmpeg");
            ffmpeg.args("-v error -y -i source.wav".split(' ')).args(form.split(' ')).current_dir(folder.path(""));
            assert!(ffmpeg.status().unwrap().success());
            let path = folder.path(form.rsplit(' ').next().unwrap());
            let mut audio = Audio::open(&path).unwrap();
            let mut whole = Vec::new();
            while let Some(block) = audio.next_block().unwrap() {
                whole.extend_from_slice(block);
            }
            let expected = Audio::from_samples(&whole, audio.rate(), 2).unwrap().to_mono(RATE).unwrap();
            let found = Audio::open(&path).unwrap().to_mono(RATE).unwrap();
            assert_eq!(found.len(), expected.len(), "{name} {form}");
            // The two notice inverted channels at slightly different moments.
            let errors = found.iter().zip(&expected).skip(RATE as usize).map(|(found, expected)| found - expected);
            let error: f32 = errors.map(|error| error * error).sum();
            let power: f32 = expected.iter().map(|sample| sample * sample).sum();
            assert!(error < 1e-6 * power, "{name} {form}: {error} against {power}");
        }
    }
}

#[test]
fn every_simd_level_can_be_named_and_gives_the_same_beats() {
    let folder = Folder::new();
    write_wav(&folder.path("song.wav"), &Song::steady(124.0, 0.2, 10.0).samples(48_000), 48_000, 1);
    let run = |words: &str, level: &str| folder.command(words).env("ICTUS_SIMD", level).output().unwrap();
    let times = |level: &str| -> Vec<f64> {
        let lines = succeeded(run("track song.wav", level));
        lines.lines().map(|line| line.split('\t').next().unwrap().parse().unwrap()).collect()
    };
    let best = times("");
    for (level, _) in ictus_data::simd::levels() {
        assert!(succeeded(run("info", level)).contains(&format!("{level} kernel")));
        assert_same(&best, &times(level), level);
    }
    let refusal = run("track song.wav", "mmx");
    assert!(!refusal.status.success() && String::from_utf8_lossy(&refusal.stderr).contains("ICTUS_SIMD is \"mmx\""));
}
