//! Whatever a parser is fed, it answers with a valid value or an error.

use ictus_data::audio::{Audio, write_wav};
use ictus_data::{Labels, text};
use proptest::prelude::*;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// `bytes` with a few of its first `reach` changed, and perhaps cut off.
pub fn damaged(bytes: Vec<u8>, reach: usize) -> impl Strategy<Value = Vec<u8>> {
    let changes = prop::collection::vec(
        (0..reach.min(bytes.len()), prop_oneof![any::<u8>(), Just(0), Just(255), b'0'..=b'9']),
        1..5,
    );
    (changes, 0..3 * bytes.len()).prop_map(move |(changes, length)| {
        let mut bytes = bytes.clone();
        changes.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        bytes.truncate(length);
        bytes
    })
}

fn wav() -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    write_wav(file.path(), &[0.25; 400], 8000).unwrap();
    std::fs::read(file.path()).unwrap()
}

fn assert_valid(labels: &Labels) {
    assert!(labels.times.is_sorted_by(|a, b| a < b) && labels.times.iter().all(|time| (0.0..1e6).contains(time)));
    assert!(labels.positions.iter().all(|positions| positions.len() == labels.times.len() && !positions.contains(&0)));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn label_tables(form in "([0-9]{0,3}[.,]?[0-9]{0,2}([\t ,;\"e-]{1,2}[0-9.]{0,3}){0,3}\n){0,8}") {
        Labels::parse(&form, None).iter().for_each(assert_valid);
    }

    #[test]
    fn jams(bytes in damaged(br#"{"annotations":[{"namespace":"beat","data":[{"time":1.5,"value":4},{"time":2.5,"value":1}]}]}"#.to_vec(), 100)) {
        text::decode(&bytes).and_then(|form| Labels::parse(&form, None)).iter().for_each(assert_valid);
    }

    #[test]
    fn labels_survive_a_round_trip(gaps in prop::collection::vec(200u32..2000, 8..40), bar in 2u32..8, first in 0u32..8) {
        let times = gaps.iter().scan(0, |sum, gap| { *sum += gap; Some(f64::from(*sum) / 1e3) }).collect();
        let labels = Labels { times, positions: Some((0..gaps.len() as u32).map(|index| (index + first) % bar + 1).collect()) };
        prop_assert_eq!(Labels::parse(&labels.to_text(), None).unwrap(), labels);
    }

    #[test]
    fn arrays(bytes in damaged(ictus_data::saved::Saved::bytes_of(&ictus_data::Frames::new(vec![0.5; 10], 2), 50.0, "network"), 400)) {
        prop_assert!(ictus_data::saved::Saved::parse(&bytes).ok().is_none_or(|saved| saved.frames.values().len() <= 200));
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn wav_headers(bytes in damaged(wav(), 44)) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        match Audio::open_built_in(file.path()).and_then(|mut audio| audio.to_mono(8000)) {
            Ok(samples) => prop_assert!(samples.len() < 20_000 && samples.iter().all(|sample| sample.is_finite())),
            Err(error) => prop_assert_eq!(error.path(), Some(file.path())),
        }
    }
}
