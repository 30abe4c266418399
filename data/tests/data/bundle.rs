//! Beat This!'s spectrogram, its bundles, and how they pair with labels and split files.

use crate::media::{Packing, zip};
use half::f16;
use ictus_data::bundle::{BANDS, Listing};
use ictus_data::dataset::{self, Found, SplitFile, Wanted};
use ictus_data::features::{FeatureSettings, Spectrogram, features};
use ictus_data::{Frames, Random, files, npy, simd};
use std::path::{Path, PathBuf};

/// A rising tone in the noise of a linear congruential generator, which any language can repeat.
fn sound(samples: usize) -> Vec<f32> {
    let mut state = 1u32;
    let sample = |index: usize| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let noise = f64::from(state) / 2f64.powi(32) - 0.5;
        (0.3 * (0.05 * index as f64 + 1e-4 * (index * index) as f64).sin() + 0.02 * noise) as f32
    };
    (0..samples).map(sample).collect()
}

fn mel128(samples: &[f32], block: usize) -> Frames {
    let settings = FeatureSettings::mel128();
    let mut spectrogram = Spectrogram::new(&settings, simd::best());
    let mut spectra = Frames::zeros(0, BANDS);
    samples.chunks(block).for_each(|block| spectrogram.push(block, &mut spectra));
    spectrogram.finish(&mut spectra);
    features(&settings, spectra.values())
}

/// The file is what `spectrogram` of benches/bundles.py gives for this sound.
#[test]
fn the_spectrogram_is_torchaudios_for_any_size_of_block() {
    let expected = npy::parse(include_bytes!("torchaudio_mel128.npy")).unwrap();
    for block in [1, 512, 513, 9000] {
        let found = mel128(&sound(3100), block);
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.rows().zip(expected.rows()) {
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3), "blocks of {block}");
        }
    }
}

#[test]
fn a_sound_too_short_to_mirror_still_has_its_frames() {
    for samples in [1, 2, 440, 441, 512, 513, 882] {
        let found = mel128(&sound(samples), 100);
        assert!(found.len() == 1 + samples / 441 && found.values().iter().all(|value| value.is_finite()), "{samples}");
    }
}

/// The bytes of an `.npy` file of float16.
fn half_array(shape: (usize, usize), by_column: bool, values: &[f32]) -> Vec<u8> {
    let order = if by_column { "True" } else { "False" };
    let text = format!("{{'descr': '<f2', 'fortran_order': {order}, 'shape': {shape:?}}}\n");
    let body: Vec<u8> = values.iter().flat_map(|&value| f16::from_f32(value).to_le_bytes()).collect();
    [&b"\x93NUMPY\x01\0"[..], &[text.len() as u8, 0], text.as_bytes(), &body].concat()
}

fn stored_values(frames: usize) -> Frames {
    let mut random = Random::new(&[]);
    Frames::new((0..frames * BANDS).map(|_| f16::from_f32(random.uniform(0.0..9.0)).to_f32()).collect(), BANDS)
}

fn plain_array() -> Vec<u8> {
    half_array((20, BANDS), false, stored_values(20).values())
}

fn folder_of(contents: &[(&str, Vec<u8>)]) -> tempfile::TempDir {
    let folder = tempfile::TempDir::with_prefix("bundle").unwrap();
    contents.iter().for_each(|(name, bytes)| files::write_atomic(&folder.path().join(name), bytes).unwrap());
    folder
}

fn listing(folder: &Path) -> Listing {
    Listing::of(&files::walk(folder).unwrap())
}

#[test]
fn every_form_of_an_array_gives_the_same_magnitudes_whole_and_in_part() {
    let stored = stored_values(20);
    let columns: Vec<f32> = (0..BANDS).flat_map(|band| stored.column(band)).collect();
    let in_archive = |packing| zip(&[("other.npy", vec![0; 9]), ("a/track.npy", plain_array())], packing);
    let folder = folder_of(&[
        ("stored.npz", in_archive(Packing::Stored)),
        ("deflated.npz", in_archive(Packing::Deflated)),
        ("wide.npz", in_archive(Packing::Zip64)),
        ("loose/a/track.npy", plain_array()),
        ("by-column/a/track.npy", half_array((20, BANDS), true, &columns)),
        ("floats/a/track.npy", npy::to_bytes(&stored)),
        // Neither of these is another recording.
        ("stored/a/track.npy", plain_array()),
        ("activations/a/track.npy", half_array((4, 2), false, &[0.5; 8])),
    ]);
    let recordings = listing(folder.path()).recordings;
    assert_eq!(recordings.len(), 6);
    let expected = Frames::new(stored.values().iter().map(|value| value.exp_m1() / 1000.0).collect(), BANDS);
    for recording in recordings {
        let (spectra, whole) = recording.original.open().unwrap();
        assert!(whole == expected && spectra.read(3..11).unwrap().values() == expected.span(3..11), "{recording:?}");
    }
}

#[test]
fn a_bad_array_is_named_with_its_cause() {
    let mut flipped = zip(&[("a/track.npy", plain_array())], Packing::Stored);
    flipped[500] ^= 1;
    let archive = |array: Vec<u8>| zip(&[("a/track.npy", array)], Packing::Stored);
    for (bytes, expected) in [
        (flipped, "the array `a/track` is damaged"),
        (archive(half_array((BANDS, 20), false, stored_values(20).values())), "in `a/track`, the shape is (128, 20)"),
        (archive(half_array((21, BANDS), false, stored_values(20).values())), "promises shape [21, 128]"),
        (archive(half_array((0, BANDS), false, &[])), "it has no frames"),
        (archive(half_array((1, BANDS), false, &[-40.0; BANDS])), "frame 0 has a value outside 0 to 20"),
        (archive(half_array((1, BANDS), false, &[f32::NAN; BANDS])), "frame 0 has a value outside 0 to 20"),
    ] {
        let folder = folder_of(&[("set.npz", bytes)]);
        let said = listing(folder.path()).recordings[0].original.read().unwrap_err().to_string();
        assert!(said.contains("set.npz: ") && said.contains(expected), "{said}");
    }
}

#[test]
fn no_damage_to_an_archive_panics_and_no_key_leads_out_of_a_folder() {
    let sound = zip(&[("../a/track.npy", plain_array()), ("../a/track_ts4.npy", plain_array())], Packing::Zip64);
    let folder = folder_of(&[("set.npz", sound.clone())]);
    let expected = listing(folder.path()).recordings.remove(0);
    assert_eq!(expected.name(), folder.path().join("set.npz/.._a.npy"));
    let magnitudes = expected.original.read().unwrap();
    for seed in 0..200 {
        let mut random = Random::new(&[seed]);
        let mut bytes = sound.clone();
        // The records are at the two ends.
        let place = (bytes.len() - 350 + random.below(500)) % bytes.len();
        bytes[place] = random.below(256) as u8;
        std::fs::write(folder.path().join("set.npz"), bytes).unwrap();
        for recording in listing(folder.path()).recordings {
            assert!(recording.original.read().ok().is_none_or(|found| found == magnitudes), "seed {seed}");
        }
    }
}

/// Four sets as Beat This! lays them out. `absent` has not been downloaded, and `smc` has its audio too.
fn corpus(more: &[(&str, Vec<u8>)]) -> tempfile::TempDir {
    let bundle = |keys: &[&str]| zip(&Vec::from_iter(keys.iter().map(|&key| (key, plain_array()))), Packing::Stored);
    let mut contents = vec![
        ("spectrograms/pop.npz", bundle(&["pop_a/track.npy", "pop_a/track_ts-20.npy", "pop_b/track.npy"])),
        ("spectrograms/smc/smc_c/track.npy", plain_array()),
        ("spectrograms/gtzan.npz", bundle(&["gtzan_d/track.npy", "gtzan_unlabelled/track.npy"])),
        ("audio/c.wav", Vec::new()),
        ("pop/single.split", b"pop_a\ttrain\npop_b\tval\n".to_vec()),
        ("pop/annotations/beats/pop_a.beats", Vec::new()),
        ("pop/annotations/beats/pop_b.beats", Vec::new()),
        ("smc/annotations/beats/smc_c.beats", Vec::new()),
        ("gtzan/annotations/beats/gtzan_d.beats", Vec::new()),
        ("absent/annotations/beats/absent_e.beats", Vec::new()),
    ];
    contents.extend_from_slice(more);
    folder_of(&contents)
}

fn find(folders: &[PathBuf], takes_bundles: bool, split: Option<SplitFile>) -> Found {
    dataset::find_wanted(folders, Wanted { takes_bundles, split }).unwrap()
}

fn stems(found: &Found) -> Vec<String> {
    found.pairs.iter().map(|pair| files::stem(&pair.audio)).collect()
}

#[test]
fn bundles_pair_with_labels_and_split_files_and_leave_the_test_set_out() {
    let folder = corpus(&[]);
    let found = find(&[folder.path().to_owned()], true, Some(SplitFile::Single));
    assert!(found.problems.is_empty(), "{:?}", found.problems);
    assert_eq!(stems(&found), ["pop_a", "pop_b", "smc_c"]);
    assert_eq!(found.pairs[0].bundled.as_ref().unwrap().variants[0].speed, 0.8);
    assert_eq!(Vec::from_iter(found.parts.values()), [&None, &Some(0)]);
    let said = format!("{:?}", found.warnings);
    assert!(
        ["none of this set's", "GTZAN is the test set", "no single.split lists"].iter().all(|it| said.contains(it))
    );

    let named = find(&[folder.path().to_owned(), folder.path().join("gtzan")], true, None);
    assert!(stems(&named).contains(&"gtzan_d".to_owned()));
}

#[test]
fn a_job_that_needs_sound_takes_the_audio_and_names_the_bundles_without_any() {
    let folder = corpus(&[]);
    let found = find(&[folder.path().to_owned()], false, None);
    let refused: Vec<String> = found.problems.iter().map(|problem| files::stem(problem.path().unwrap())).collect();
    assert!(stems(&found) == ["c"] && refused == ["gtzan", "pop"], "{found:?}");
    assert!(found.problems[0].to_string().contains("--preset mel128"));
}

#[test]
fn missing_tracks_and_cut_archives_are_problems() {
    let folder = corpus(&[
        ("pop/annotations/beats/pop_lost.beats", Vec::new()),
        ("spectrograms/smc/smc_copy/track_ps1.npy", plain_array()),
        ("spectrograms/smc/smc_unlabelled/track.npy", plain_array()),
        ("spectrograms/absent.npz", zip(&[("absent_e/track.npy", plain_array())], Packing::Stored)[..900].to_vec()),
    ]);
    let problems = find(&[folder.path().to_owned()], true, None).problems;
    let expected = [
        "absent.npz: the .npz archive is cut off or damaged",
        "smc: has copies of smc_copy, but not its `track` itself",
        "smc: no label file has the stem smc_unlabelled",
        "pop_lost.beats: no spectrogram or audio file has this stem",
    ];
    assert_eq!(problems.len(), expected.len(), "{problems:?}");
    for (problem, expected) in problems.iter().zip(expected) {
        assert!(problem.to_string().contains(expected), "{problem}");
    }
}
