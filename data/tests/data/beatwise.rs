use ictus_data::features::FeatureSettings;
use ictus_data::features::beatwise::{GROUP_WIDTHS, LogBands, NARROW_WIDTH, WIDTH, novelty};
use ictus_data::{Frames, Random};

const BEAT_FRAMES: usize = 24;

fn noise(frames: usize, random: &mut Random) -> Frames {
    let bands = FeatureSettings::default().bands();
    Frames::new((0..frames * bands).map(|_| random.uniform(0.0..2.0).powi(4)).collect(), bands)
}

fn inputs(spectra: &Frames, beats: &[f64]) -> Frames {
    LogBands::new(&FeatureSettings::default(), spectra.values(), 10.0).unwrap().at_beats(beats)
}

fn even_beats(count: usize) -> Vec<f64> {
    (0..count).map(|beat| (beat * BEAT_FRAMES) as f64).collect()
}

#[test]
fn a_bar_that_repeats_recurs_at_its_multiples_alone() {
    let bar = noise(3 * BEAT_FRAMES, &mut Random::new(&[1]));
    let spectra = Frames::new(bar.values().repeat(40), bar.width());
    let found = inputs(&spectra, &even_beats(120));
    let recurrences = &found.row(60)[GROUP_WIDTHS[0]..][..GROUP_WIDTHS[1] + GROUP_WIDTHS[2]];
    let lags = [1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 14, 16];
    for (pair, lag) in recurrences.chunks(2).zip(lags.iter().cycle()) {
        assert!(pair.iter().all(|&value| if lag % 3 == 0 { value > 0.95 } else { value < 0.0 }), "{lag}: {pair:?}");
    }
}

#[test]
fn the_chromas_do_not_depend_on_the_key() {
    let spectra = noise(20 * BEAT_FRAMES, &mut Random::new(&[2]));
    let mut transposed = spectra.clone();
    for row in transposed.rows_mut() {
        row[FeatureSettings::default().mel_bands()..].chunks_mut(12).for_each(|octave| octave.rotate_right(5));
    }
    let [found, expected] = [&transposed, &spectra].map(|spectra| inputs(spectra, &even_beats(20)));
    for (found, expected) in found.rows().zip(expected.rows()) {
        assert!(found[..NARROW_WIDTH].iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4));
    }
}

/// Twelve beats with a loud drum on each second one. A low note starts on the fifth, and one a fifth higher on the ninth.
fn two_notes(first_band: usize) -> Frames {
    let settings = FeatureSettings::default();
    let mut spectra = Frames::zeros(12 * BEAT_FRAMES, settings.bands());
    for (frame, row) in spectra.rows_mut().enumerate() {
        let beat = frame / BEAT_FRAMES;
        let notes = &mut row[settings.mel_bands()..];
        notes.fill(if beat % 2 == 1 { 0.5 } else { 0.0 });
        for (start, band) in [(4, first_band), (8, first_band + 7)] {
            notes[band] += if beat >= start { 2.0 } else { 0.0 };
        }
    }
    inputs(&spectra, &even_beats(12))
}

#[test]
fn new_notes_stand_out_over_a_drum_and_their_intervals_do_not_depend_on_the_key() {
    let found = two_notes(6);
    let novelties: Vec<f32> = found.rows().map(novelty).collect();
    for (beat, novelty) in novelties.iter().enumerate() {
        assert_eq!(*novelty > 1.0, beat == 4 || beat == 8, "{novelties:?}");
    }

    let intervals = NARROW_WIDTH + GROUP_WIDTHS[6];
    let over_the_chord_before = &found.row(8)[intervals + 2 * 12..][..12];
    assert!((0..12).all(|interval| (over_the_chord_before[interval] > 0.8) == (interval == 7)));
    for (found, transposed) in found.rows().zip(two_notes(10).rows()) {
        assert!(found[intervals..].iter().zip(&transposed[intervals..]).all(|(a, b)| (a - b).abs() < 1e-2));
    }
}

#[test]
fn a_bass_that_rises_by_a_fourth_shows_in_that_interval() {
    let settings = FeatureSettings::default();
    let mut spectra = Frames::zeros(4 * BEAT_FRAMES, settings.bands());
    for (frame, row) in spectra.rows_mut().enumerate() {
        row[settings.mel_bands() + if frame < 2 * BEAT_FRAMES { 2 } else { 7 }] = 5.0;
    }
    let found = inputs(&spectra, &even_beats(4));
    let bass_motion = GROUP_WIDTHS[..3].iter().sum::<usize>() + 2 * 12;
    for (beat, expected) in [(1, 0), (2, 5), (3, 0)] {
        let intervals = &found.row(beat)[bass_motion..][..12];
        assert!((0..12).all(|interval| (intervals[interval] > 0.9) == (interval == expected)), "{intervals:?}");
    }
}

#[test]
fn any_beats_on_any_sound_give_finite_inputs() {
    for seed in 0..200 {
        let random = &mut Random::new(&[seed]);
        let mut spectra = noise(1 + random.below(200), random);
        if random.chance(0.2) {
            spectra.values_mut().fill(0.0);
        }
        let mut beats: Vec<f64> = (0..random.below(80)).map(|_| random.uniform(-20.0..250.0).round().into()).collect();
        beats.sort_by(f64::total_cmp);
        let found = inputs(&spectra, &beats);
        assert_eq!(found.values().len(), if beats.len() < 2 { 0 } else { beats.len() * WIDTH });
        assert!(found.values().iter().all(|value| value.abs() < 100.0), "seed {seed}");
    }
}

/// A model file does not hold these formulas, so a change to them would spoil every stored bar network.
#[test]
fn the_inputs_are_those_that_stored_models_learned_from() {
    let found = inputs(&noise(100 * BEAT_FRAMES, &mut Random::new(&[3])), &even_beats(100));
    let mut start = 0;
    let sums = GROUP_WIDTHS.map(|width| {
        start += width;
        let group = &found.row(40)[start - width..start];
        (1..).zip(group).map(|(place, value)| place as f32 * value).sum::<f32>()
    });
    let expected: [f32; 8] = [350.669, -10.331, 1.849, -1.960, -18.961, -0.041, -55.925, -2.805];
    assert!(sums.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.01 + 1e-3 * b.abs()), "{sums:?}");
}
