//! A file gives all of its sound on a player's timeline, or a warning or an error that says why not.

use crate::media::{self, Movie, Packing, RATE, Segment, adts_frame, as_floats, mp3_frame, ramp, xing_frame};
use crate::parsers::{damaged, seeded};
use ictus_data::audio::{Audio, Lead};
use ictus_data::saved::Saved;
use ictus_data::{Frames, npy, npz};
use proptest::prelude::*;
use tempfile::NamedTempFile;

struct Heard {
    /// Mono, at [`RATE`].
    samples: Vec<f32>,
    seconds: f64,
    warnings: Vec<String>,
}

fn file(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    file
}

fn hear(bytes: &[u8]) -> Heard {
    let file = file(bytes);
    let mut audio = Audio::open_built_in(file.path()).unwrap();
    let samples = audio.to_mono(RATE).unwrap();
    Heard { samples, seconds: audio.seconds(), warnings: audio.warnings() }
}

#[track_caller]
fn assert_whole(bytes: &[u8], seconds: f64) -> Vec<f32> {
    let heard = hear(bytes);
    assert!((heard.seconds - seconds).abs() < 1e-6, "{} s, not {seconds}", heard.seconds);
    assert_eq!(heard.warnings, [""; 0]);
    heard.samples
}

#[track_caller]
fn assert_warns(bytes: &[u8], words: &str) -> Heard {
    let heard = hear(bytes);
    assert!(heard.warnings.len() == 1 && heard.warnings[0].contains(words), "{:?}", heard.warnings);
    heard
}

fn mp3(frames: usize) -> Vec<u8> {
    mp3_frame(48_000, 128, 2).repeat(frames)
}

fn mp3_seconds(frames: usize, dropped_samples: usize) -> f64 {
    (frames * 1152 - dropped_samples) as f64 / 48_000.0
}

fn ogg() -> Vec<u8> {
    std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/clip.ogg")).unwrap()
}

fn movie(samples: &[i16], edits: &[Segment]) -> Vec<u8> {
    let sound: Vec<u8> = samples.iter().flat_map(|sample| sample.to_be_bytes()).collect();
    Movie { sample_type: b"twos", bits: 16, extensions: &[], sound: &sound, edits }.bytes()
}

#[test]
fn mp3_whose_first_frames_are_the_largest_is_read_to_its_end() {
    let bytes = [mp3_frame(48_000, 320, 2).repeat(20), mp3_frame(48_000, 32, 2).repeat(200)].concat();
    assert_whole(&bytes, mp3_seconds(220, 1105));
}

#[test]
fn mp3_loses_the_stated_delay_and_padding_or_else_the_usual_delay() {
    let stated = [media::id3(&[0; 50]), xing_frame(50, Some((1000, 700))), mp3(50), media::id3v1()].concat();
    assert_whole(&stated, mp3_seconds(50, 1700));
    let lead = |samples: f64| Lead::Mp3 { delay: samples / 48_000.0, header_frame: 0.024, has_lame_checksum: false };
    assert_eq!(Lead::of_file(file(&stated).path()), lead(1529.0));

    let unstated = [xing_frame(50, None), mp3(50)].concat();
    assert_whole(&unstated, mp3_seconds(50, 1105));
    assert_eq!(Lead::of_file(file(&unstated).path()), lead(1105.0));
    let priming = Lead::Aac { priming: 1024.0 / 48_000.0, is_in_edit_list: false };
    assert_eq!(Lead::of_file(file(&adts_frame(48_000, false).repeat(9)).path()), priming);
}

#[test]
fn joined_mp3_plays_every_frame_and_no_tag() {
    // The tag holds frames, as a picture can by chance.
    let one = [media::id3(&mp3(5)), xing_frame(50, Some((576, 700))), mp3(50), media::id3v1()].concat();
    assert_whole(&one.repeat(2), mp3_seconds(101, 1105));
    assert_warns(&one.repeat(2)[..one.len() * 3 / 2], "cut off after 1.7 s of 2.4 s");
}

#[test]
fn a_bare_stream_goes_on_through_a_change_of_rate_or_channels() {
    let bytes = [mp3_frame(48_000, 128, 1).repeat(20), mp3(20), mp3_frame(32_000, 128, 2).repeat(20), mp3(5)].concat();
    let seconds = mp3_seconds(45, 1105) + 20.0 * 1152.0 / 32_000.0;
    assert!((assert_whole(&bytes, seconds).len() as f64 - seconds * f64::from(RATE)).abs() < 4.0);

    // Block by block, all of it comes in the first format.
    let file = file(&bytes);
    let mut audio = Audio::open_built_in(file.path()).unwrap();
    let mut samples = 0;
    while let Some(block) = audio.next_block().unwrap() {
        samples += block.len();
    }
    assert!(audio.channels() == 1 && (samples as f64 - seconds * 48_000.0).abs() < 2.0);

    let bytes =
        [adts_frame(48_000, false).repeat(31), media::id3(&[0; 9]), adts_frame(24_000, false).repeat(30)].concat();
    assert_whole(&bytes, 30.0 * 1024.0 / 48_000.0 + 30.0 * 1024.0 / 24_000.0);
}

#[test]
fn he_aac_has_a_longer_delay() {
    assert_whole(&adts_frame(24_000, false).repeat(40), 39.0 * 1024.0 / 24_000.0);
    assert_whole(&adts_frame(24_000, true).repeat(40), 38.0 * 1024.0 / 24_000.0);
}

#[test]
fn mp3_may_start_within_a_frame_but_damage_later_is_warned_of() {
    assert_whole(&[vec![0x55; 300], mp3(50)].concat(), mp3_seconds(50, 1105));
    assert_warns(&[mp3(20), vec![0x55; 900], mp3(20)].concat(), "damaged in 1 place");
    assert_warns(&mp3(20)[..7000], "cut off after 0.4 s");
}

#[test]
fn mp3_keeps_its_length_with_an_absurd_count_or_a_first_frame_that_leans_on_lost_ones() {
    assert_whole(&[xing_frame(u32::MAX, None), mp3(50)].concat(), mp3_seconds(50, 1105));

    // The side information starts with how far back the frame's data begins.
    let mut bytes = mp3(50);
    bytes[4] = 0x80;
    assert_whole(&bytes, mp3_seconds(50, 1105));
}

#[test]
fn frames_inside_another_container_are_not_taken_for_a_stream() {
    let packet = [&[0x47, 1, 0, 0x10][..], &adts_frame(48_000, false).repeat(20)[..184]].concat();
    let pack = [&b"\0\0\x01\xba"[..], &[0x44; 24], &mp3(6)[..2020]].concat();
    for bytes in [packet.repeat(20), pack.repeat(20), [vec![0x55; 2000], mp3(4)].concat().repeat(20)] {
        let error = Audio::open_built_in(file(&bytes).path()).err().unwrap();
        assert!(error.to_string().contains("not in a format that is built in"), "{error}");
    }
}

#[test]
fn joined_files_follow_one_another_exactly() {
    let samples = ramp(2560);
    let twice = as_floats(&samples.repeat(2));
    let wav = media::wav(&samples, RATE);
    let matroska = media::matroska(&[(0, &samples)]);
    let mono_flac = media::flac(&samples, RATE, 1);
    let stereo_flac = media::flac(&samples, RATE, 2);
    for pair in [[&wav[..], &wav], [&mono_flac, &stereo_flac], [&matroska, &matroska], [&wav, &mono_flac]] {
        assert_eq!(assert_whole(&pair.concat(), 0.64), twice);
    }
    assert_eq!(assert_whole(&movie(&samples, &[]).repeat(2), 0.64), twice);

    let with_tags = [mono_flac, media::id3v1(), media::id3(&[1; 99]), stereo_flac].concat();
    assert_eq!(assert_whole(&with_tags, 0.64)[2560..], twice[2560..]);
    assert_whole(&[media::flac(&samples, 16_000, 2), media::flac(&samples, 32_000, 1)].concat(), 0.24);
    assert_whole(&ogg().repeat(2), 40.0);
}

#[test]
fn flac_and_ogg_are_found_after_other_bytes() {
    assert_whole(&[media::id3(&[1; 9]), vec![0; 500], media::flac(&ramp(2560), RATE, 1)].concat(), 0.32);
    assert_whole(&[b"HTTP/1.0 200 OK\r\n\r\n".to_vec(), ogg()].concat(), 20.0);
}

#[test]
fn a_damaged_flac_frame_leaves_the_rest_in_place() {
    let samples = ramp(2560);
    let mut bytes = media::flac(&samples, RATE, 1);
    bytes[2000] ^= 1;
    assert_eq!(assert_warns(&bytes, "damaged in 1 place").samples[1280..], as_floats(&samples[1280..]));
}

#[test]
fn a_cut_off_file_is_warned_of() {
    let samples = ramp(25_600);
    let blocks: Vec<(i16, &[i16])> = (0..).step_by(100).zip(samples.chunks(800)).collect();
    let files =
        [media::wav(&samples, RATE), media::flac(&samples, RATE, 1), movie(&samples, &[]), media::matroska(&blocks)];
    for bytes in files {
        assert_whole(&bytes, 3.2);
        let heard = assert_warns(&bytes[..bytes.len() / 2], "cut off after 1.");
        assert_eq!(heard.samples, as_floats(&samples[..heard.samples.len()]));
    }
    assert_warns(&ogg()[..50_000], "cut off after");
}

#[test]
fn flac_without_a_stated_length_is_warned_of_when_cut_or_when_its_channels_change() {
    let unstated = |channels| {
        let mut bytes = media::flac(&ramp(2560), RATE, channels);
        bytes[22..26].fill(0);
        bytes
    };
    let mono = unstated(1);
    assert_whole(&mono, 0.32);
    assert_warns(&mono[..mono.len() - 99], "the rest is cut off");
    assert_warns(&[&mono[..], &unstated(2)[42..]].concat(), "in another format");
}

#[test]
fn a_header_that_states_too_long_a_sound_is_refused_at_once() {
    let mut bytes = media::flac(&ramp(2560), RATE, 1);
    bytes[22..26].copy_from_slice(&(60 * 3600 * RATE).to_be_bytes());
    let error = Audio::open_built_in(file(&bytes).path()).err().unwrap();
    assert!(error.to_string().contains("longer than the limit of 48 hours"), "{error}");
}

#[test]
fn sound_past_the_end_that_a_wav_header_states_is_warned_of() {
    let bytes = media::wav(&ramp(800), RATE);
    assert_warns(&[&bytes[..], &[0x80; 100_000]].concat(), "ends the sound at 0.1 s, but 100000 more bytes");
    assert_whole(&[&bytes[..], b"id3 ", &100_001u32.to_le_bytes(), &[0x80; 100_001]].concat(), 0.1);
}

#[test]
fn quicktime_pcm_has_any_width_order_and_type() {
    let samples = ramp(5000);
    let little_endian = media::mp4_box(b"wave", &[&media::mp4_box(b"enda", &[&[0, 1]])]);
    let big_endian = |sample_type: &[u8; 4], bits: u16, sample: i16| -> Vec<u8> {
        match sample_type {
            b"fl32" | b"fpcm" => (f32::from(sample) / 32_768.0).to_be_bytes().into(),
            b"fl64" => (f64::from(sample) / 32_768.0).to_be_bytes().into(),
            b"raw " => vec![(sample >> 8) as u8 + 128],
            _ => (i32::from(sample) << 16).to_be_bytes()[..usize::from(bits / 8)].into(),
        }
    };
    let check = |sample_type: &[u8; 4], bits: u16, extensions: &[u8], is_little_endian: bool| {
        let mut sound = Vec::new();
        for &sample in &samples {
            let mut bytes = big_endian(sample_type, bits, sample);
            if is_little_endian {
                bytes.reverse();
            }
            sound.extend(bytes);
        }
        let movie = Movie { sample_type, bits, extensions, sound: &sound, edits: &[] };
        assert!(hear(&movie.bytes()).samples == as_floats(&samples), "{}", sample_type.escape_ascii());
    };
    check(b"raw ", 8, &[], false);
    check(b"twos", 8, &[], false);
    check(b"twos", 16, &[], false);
    check(b"sowt", 16, &[], true);
    for (sample_type, bits) in [(b"in24", 24), (b"in32", 32), (b"fl32", 32), (b"fl64", 64)] {
        check(sample_type, bits, &[], false);
        check(sample_type, bits, &little_endian, true);
    }
    check(b"ipcm", 24, &media::mp4_box(b"pcmC", &[&[0, 0, 0, 0, 1, 24]]), true);
    check(b"fpcm", 32, &media::mp4_box(b"pcmC", &[&[0, 0, 0, 0, 0, 32]]), false);
}

#[test]
fn an_edit_list_pauses_skips_and_ends_the_sound() {
    let samples = ramp(16_000);
    let edits = [
        Segment { milliseconds: 250, start_frame: -1 },
        Segment { milliseconds: 100, start_frame: 30 },
        Segment { milliseconds: 200, start_frame: 7001 },
    ];
    let expected = [&[0; 2000], &samples[30..830], &samples[7001..8601]].concat();
    assert_eq!(assert_whole(&movie(&samples, &edits), 0.55), as_floats(&expected));
}

#[test]
fn matroska_sound_keeps_to_its_time_stamps() {
    let samples = ramp(800);
    let bytes = media::matroska(&[(1300, &samples), (1400, &samples), (2000, &samples)]);
    let expected = [&[0; 10_400][..], &samples, &samples, &[0; 4000], &samples].concat();
    assert_eq!(assert_whole(&bytes, 2.1), as_floats(&expected));
}

/// As madmom saves it: a beat that is no downbeat, then a downbeat.
fn madmom_archive(fps: Vec<u8>, packing: Packing) -> Vec<u8> {
    let activations = npy::to_bytes(&Frames::new(vec![0.75, 0.0, 0.0, 0.0, 0.25, 0.5], 2));
    media::zip(&[("activations.npy", activations), ("fps.npy", fps)], packing)
}

fn hundred() -> Vec<u8> {
    media::npy_number("<i8", &100i64.to_le_bytes())
}

#[test]
fn madmom_s_archive_has_its_own_frame_rate_and_downbeats_among_its_beats() {
    for packing in [Packing::Stored, Packing::Deflated, Packing::Zip64] {
        let file = file(&madmom_archive(hundred(), packing));
        assert!(Saved::is_at(file.path()));
        let saved = Saved::read(file.path()).unwrap();
        assert_eq!(saved.frame_rate, Some(100.0), "{packing:?}");
        assert_eq!(saved.frames.values(), [0.75, 0.0, 0.0, 0.0, 0.75, 0.5]);
    }
    let rate = |fps| Saved::parse(&madmom_archive(fps, Packing::Stored)).unwrap().frame_rate;
    assert_eq!(rate(media::npy_number("<f8", &86.13f64.to_le_bytes())), Some(86.13));
    assert_eq!(rate(media::npy_number("|O", b"a pickle of None")), None);
}

#[test]
fn an_archive_names_what_is_missing_damaged_or_too_large() {
    let mut bytes = media::zip(&[("a/track.npy", vec![7; 3 << 20]), ("b.npy", vec![1; 9])], Packing::Stored);
    bytes[1000] = 8;
    let mut archive = npz::Archive::new(std::io::Cursor::new(bytes)).unwrap();
    assert_eq!(archive.names().collect::<Vec<_>>(), ["a/track", "b"]);
    assert_eq!(archive.read("b", 1).unwrap().bytes, [1; 9]);
    let mut refusal = |name, limit_mb| archive.read(name, limit_mb).err().unwrap().to_string();
    assert_eq!(refusal("c", 1), "the archive has no array `c`");
    assert_eq!(refusal("a/track", 1), "the array `a/track` is larger than the limit of 1 MB");
    assert_eq!(refusal("a/track", 4), "the array `a/track` is damaged");
}

/// A damaged file gives finite samples or an error that names the file.
/// It never gives a panic, which would be reported as damaged audio data.
fn check_damaged(bytes: &[u8]) -> Result<(), TestCaseError> {
    // Damage can order hours of silence, and the start of it is enough.
    const MAX_BLOCKS: usize = 200;
    let file = file(bytes);
    let read = || -> ictus_data::Result<bool> {
        let mut audio = Audio::open_built_in(file.path())?;
        let mut is_finite = true;
        for _ in 0..MAX_BLOCKS {
            is_finite &= audio.next_block()?.unwrap_or_default().iter().all(|sample| sample.is_finite());
        }
        Ok(is_finite)
    };
    match read() {
        Ok(is_finite) => prop_assert!(is_finite),
        Err(error) => {
            prop_assert_eq!(error.path(), Some(file.path()));
            prop_assert!(!error.to_string().contains("the audio data is damaged"), "{}", error);
        }
    }
    Ok(())
}

fn edited_movie() -> Vec<u8> {
    movie(&ramp(400), &[Segment { milliseconds: 10, start_frame: -1 }, Segment { milliseconds: 20, start_frame: 9 }])
}

fn joined_streams() -> Vec<u8> {
    let frames = mp3_frame(48_000, 32, 2).repeat(4);
    [media::id3(&[0; 5]), xing_frame(4, Some((576, 700))), frames, adts_frame(24_000, true).repeat(6)].concat()
}

const STARTS: [&[u8]; 6] = [b"", b"ID3\x03", b"RIFF\0\0\0\0WAVE", b"\x1a\x45\xdf\xa3", b"\0\0\0\x08ftyp", b"\xff\xfb"];

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn damaged_wav(bytes in damaged(media::wav(&ramp(20), RATE).repeat(2), 140)) {
        check_damaged(&bytes)?;
    }

    #[test]
    fn damaged_matroska(bytes in damaged(media::matroska(&[(5, &ramp(40)), (90, &ramp(40))]), 240)) {
        check_damaged(&bytes)?;
    }

    #[test]
    fn damaged_flac(bytes in damaged(media::flac(&ramp(512), RATE, 1).repeat(2), 1200)) {
        check_damaged(&bytes)?;
    }

    #[test]
    fn damaged_ogg(bytes in damaged(ogg()[..12_000].to_vec(), 120)) {
        check_damaged(&bytes)?;
    }

    #[test]
    fn arbitrary_bytes(start in prop::sample::select(&STARTS[..]), rest in prop::collection::vec(any::<u8>(), 0..200)) {
        check_damaged(&[start, &rest].concat())?;
    }

    #[test]
    fn damaged_mp4(bytes in damaged(edited_movie(), 360)) {
        check_damaged(&bytes)?;
    }

    #[test]
    fn damaged_bare_streams(bytes in prop_oneof![damaged(joined_streams(), 90), damaged(joined_streams(), 900)]) {
        check_damaged(&bytes)?;
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn damaged_archives(
        bytes in prop_oneof![
            damaged(madmom_archive(hundred(), Packing::Deflated), 600),
            damaged(madmom_archive(hundred(), Packing::Zip64), 700),
        ]
    ) {
        // The checksums let no changed value through.
        if let Ok(saved) = Saved::parse(&bytes) {
            prop_assert_eq!(saved.frames.values(), [0.75, 0.0, 0.0, 0.0, 0.75, 0.5]);
        }
    }
}
