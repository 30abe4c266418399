//! Band magnitudes straight from the notes.

use ictus_data::Frames;
use ictus_data::audio::Audio;
use ictus_data::features::{FeatureSettings, Spectrogram};
use ictus_synth::{RATE, Repertoire, Sketcher, Sources};

#[test]
fn every_repertoire_gives_finite_magnitudes_that_depend_on_the_seed_alone() {
    let settings = FeatureSettings::default();
    let sketcher = Sketcher::new(&settings);
    for repertoire in [Repertoire::General, Repertoire::Idioms, Repertoire::Meters, Repertoire::Breaks] {
        let sources = Sources::new(repertoire);
        let sketch = |index| sources.clip(3, index, 10.0).sketch(&sketcher);
        let sketches: Vec<_> = (0..60).filter_map(sketch).collect();
        assert!(sketches.len() > 30 && sketch(7) == sketch(7));
        for (spectra, labels) in sketches {
            assert_eq!((spectra.len(), spectra.width()), (501, settings.bands()));
            assert!(spectra.values().iter().all(|value| value.is_normal() && (0.0..1e3).contains(value)));
            assert!(labels.times.iter().all(|time| (0.0..10.0).contains(time)));
        }
    }
}

/// The correlation of two clips' semitone bands, each band less its mean, with the second `delay` frames later.
fn likeness(one: &Frames, other: &Frames, delay: usize) -> f32 {
    let centred = |spectra: &Frames, first: usize| -> Vec<f32> {
        let band = |band: usize| {
            let roots: Vec<f32> = spectra.column(band)[first..][..250].iter().map(|value| value.sqrt()).collect();
            let mean = roots.iter().sum::<f32>() / 250.0;
            roots.into_iter().map(move |root| root - mean)
        };
        (FeatureSettings::default().mel_bands()..spectra.width()).flat_map(band).collect()
    };
    let (one, other) = (centred(one, 10), centred(other, delay));
    let dot = ictus_data::simd::dot;
    dot(&one, &other) / (dot(&one, &one) * dot(&other, &other)).sqrt()
}

#[test]
fn a_sketch_has_the_labels_and_the_notes_of_the_recording() {
    let settings = FeatureSettings::default();
    let sketcher = Sketcher::new(&settings);
    let sources = Sources::new(Repertoire::Idioms);
    let mut likenesses = [0.0; 3];
    for index in 0..10 {
        let (sound, labels) = sources.clip(4, index, 6.0).render();
        let heard = Spectrogram::of(&settings, &mut Audio::from_samples(&sound, RATE, 1).unwrap()).unwrap();
        let (sketch, sketched_labels) = sources.clip(4, index, 6.0).sketch(&sketcher).unwrap();
        assert_eq!(sketched_labels, labels);
        for (sum, delay) in likenesses.iter_mut().zip([7, 10, 13]) {
            *sum += likeness(&heard, &sketch, delay) / 10.0;
        }
    }
    let [early, on_time, late] = likenesses;
    assert!(on_time > 0.4 && on_time > early.max(late), "{likenesses:?}");
}
