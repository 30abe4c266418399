use crate::model;
use ictus_data::ErrorKind;
use ictus_model::Model;
use ictus_model::export::{Export, export};
use ictus_model::lattice::arpa;
use proptest::prelude::*;

const STORED: &[u8] = include_bytes!("../../../tests/formats/model-1.safetensors");
const ARPA: &str = "\\data\\\nngram 1=3\nngram 2=1\n\n\\1-grams:\n-99 <s> -0.5\n-0.2 beat25 -0.25\n-0.5 downbeat25\n\n\\2-grams:\n-0.1 beat25 downbeat25\n\n\\end\\\n";

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
    [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat()
}

#[test]
fn a_model_and_its_safetensors_export_read_back_whole() {
    for model in [model(false), model(true), Model::from_bytes(STORED).unwrap()] {
        assert!(Model::from_bytes(&model.to_bytes()).unwrap() == model);
        assert!(Model::from_bytes(&export(&model, Export::Safetensors).unwrap()).unwrap() == model);
    }
}

#[test]
fn a_newer_or_damaged_file_is_refused_with_the_reason() {
    let newer = Model::from_bytes(&replaced(STORED, r#"format_version\":1"#, r#"format_version\":7"#)).unwrap_err();
    assert!(newer.kind() == ErrorKind::Unsupported && newer.to_string().contains("upgrade"), "{newer}");
    let mut flipped = STORED.to_vec();
    flipped[STORED.len() - 4] ^= 1;
    assert!(Model::from_bytes(&flipped).unwrap_err().to_string().contains("checksum"));
    assert!(Model::from_bytes(&STORED[..STORED.len() - 1]).unwrap_err().to_string().contains("damaged"));
}

#[test]
fn merging_refuses_repeats_and_other_shapes() {
    assert!(Model::merge(vec![model(true), model(true)]).unwrap_err().to_string().contains("twice"));
    assert!(Model::merge(vec![model(true), model(false)]).unwrap_err().to_string().contains("differ"));
}

#[test]
fn arpa_back_off_follows_the_format() {
    use ictus_model::lattice::{Word, key};
    let (language, [beat, downbeat]) =
        (arpa::parse(ARPA).unwrap(), [false, true].map(|downbeat| Word::new(25, downbeat).unwrap()));
    let found = [(beat, downbeat), (beat, beat), (downbeat, beat)]
        .map(|(before, word)| language.log_probability(key(&[before]), word) / std::f32::consts::LN_10);
    crate::assert_close(&found, &[-0.1, -0.45, -0.2], 1e-6, "log probabilities");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_model_with_a_damaged_header_is_refused_or_runs(at in 0..1500usize, byte in prop_oneof![b'0'..=b'9', any::<u8>()]) {
        let mut bytes = STORED.to_vec();
        bytes[at] = byte;
        if let Ok(model) = Model::from_bytes(&bytes) {
            let found = ictus_model::Runner::new(&model, Default::default()).unwrap().activations(vec![crate::features(&model, 3)]);
            prop_assert!(found[0].values().iter().all(|value| (0.0..=1.0).contains(value)));
        }
    }

    #[test]
    fn damaged_arpa_is_refused_or_can_be_written_again(at in 0..ARPA.len(), text in "[0-9a-z<>\\\\=. \n-]{0,3}") {
        if let Ok(language) = arpa::parse(&[&ARPA[..at], &text, &ARPA[at + 1..]].concat()) {
            prop_assert_eq!(arpa::parse(&arpa::to_text(&language)).unwrap().order(), language.order());
        }
    }
}
