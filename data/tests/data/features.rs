//! The fast features against the formulas of docs/model-file.md, written plainly.

use ictus_data::features::causal::{CausalFeatures, CausalSpectrogram};
use ictus_data::features::{FeatureSettings, Spectrogram, features_with_gain, gain, level, unstandardized};
use ictus_data::{Frames, Random, simd};
use std::f64::consts::TAU;

/// A tone that steps up in pitch, with a fading burst of noise every 2000 samples.
fn sound(samples: usize) -> Vec<f32> {
    let mut random = Random::new(&[]);
    let sample = |index: usize| {
        let tone = (index as f32 * 0.03 * (1 + index / 1500) as f32).sin();
        let burst = random.normal() * (-((index % 2000) as f32) / 300.0).exp();
        0.3 * tone + 0.2 * burst
    };
    (0..samples).map(sample).collect()
}

fn spectra(settings: &FeatureSettings, samples: &[f32], block: usize, arch: simd::Arch) -> Frames {
    let mut spectrogram = Spectrogram::new(settings, arch);
    let mut spectra = Frames::zeros(0, settings.bands());
    for block in samples.chunks(block) {
        spectrogram.push(block, &mut spectra);
    }
    spectrogram.finish(&mut spectra);
    spectra
}

/// One bin of the discrete Fourier transform, by its definition.
fn plain_magnitude(samples: &[f64], bin: usize) -> f64 {
    let mut real = 0.0;
    let mut imaginary = 0.0;
    for (index, sample) in samples.iter().enumerate() {
        let angle = TAU * (bin * index % samples.len()) as f64 / samples.len() as f64;
        real += sample * angle.cos();
        imaginary -= sample * angle.sin();
    }
    f64::hypot(real, imaginary)
}

fn plain_bands(settings: &FeatureSettings, samples: &[f32], frame: usize) -> Vec<f64> {
    let exponent = if settings.power { 2 } else { 1 };
    let mut bands = Vec::new();
    for bank in settings.filter_banks() {
        let size = bank.window();
        let mut windowed = Vec::new();
        for (index, weight) in settings.window_shape.samples(size).into_iter().enumerate() {
            let place = (frame * settings.hop + index).saturating_sub(size / 2).min(samples.len() - 1);
            windowed.push(f64::from(samples[place] * weight));
        }
        let bins: Vec<f64> = (0..=size / 2).map(|bin| plain_magnitude(&windowed, bin).powi(exponent)).collect();
        for weights in bank.dense().chunks(bins.len()) {
            bands.push(weights.iter().zip(&bins).map(|(&weight, bin)| f64::from(weight) * bin).sum());
        }
    }
    bands
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn norm(vector: &[f32]) -> f32 {
    dot(vector, vector).sqrt()
}

/// `a - b`, with each value passed through `shape`.
fn difference(a: &[f32], b: &[f32], shape: fn(f32) -> f32) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| shape(a - b)).collect()
}

/// The mean of some octaves of semitone bands by pitch class, less its own mean.
fn plain_chroma(semitones: &[f32]) -> Vec<f32> {
    let octaves = (semitones.len() / 12) as f32;
    let classes: Vec<f32> = (0..12).map(|class| semitones[class..].iter().step_by(12).sum::<f32>() / octaves).collect();
    let mean = classes.iter().sum::<f32>() / 12.0;
    classes.iter().map(|value| value - mean).collect()
}

fn plain_features(settings: &FeatureSettings, spectra: &Frames, gain: f32, frame: usize) -> Vec<f32> {
    let log = |frame: usize, band: usize| (gain * spectra.row(frame)[band]).ln_1p();
    let mels = settings.mel_bands();

    // Logarithms and differences.
    let mut row: Vec<f32> = (0..mels).map(|band| log(frame, band) * settings.log_scale + settings.log_offset).collect();
    let spans = settings.resolutions.iter().flat_map(|resolution| vec![resolution.median_frames; resolution.bands]);
    for (band, span) in spans.enumerate() {
        let mut recent: Vec<f32> =
            (0..span).map(|ago| frame.checked_sub(ago).map_or(0.0, |frame| log(frame, band))).collect();
        recent.sort_by(f32::total_cmp);
        row.push((log(frame, band) - recent[span / 2]).max(0.0) * settings.difference_scale);
    }

    let Some(chroma) = &settings.chroma else { return row };
    // The semitone bands' mean over `context` frames, from `ago` frames before this one.
    let mean_semitones = |ago: usize, context: usize| -> Vec<f32> {
        let frames = (frame..frame + context).map(|frame| frame.saturating_sub(ago).min(spectra.len() - 1));
        let mean = |band| frames.clone().map(|frame| log(frame, band)).sum::<f32>() / context as f32;
        (mels..settings.bands()).map(mean).collect()
    };
    let semitones = 12 * chroma.octaves;

    // Chroma change.
    for &context in &chroma.contexts {
        for register in [0..24, 12..semitones] {
            let before = plain_chroma(&mean_semitones(context, context)[register.clone()]);
            let after = plain_chroma(&mean_semitones(0, context)[register]);
            row.push(1.0 - dot(&before, &after) / (norm(&before) * norm(&after) + 0.01));
            row.push(norm(&difference(&before, &after, f32::abs)));
        }
    }

    // Note change.
    for &context in &chroma.note_contexts {
        for register in [0..semitones / 2, semitones / 2..semitones] {
            let before = &mean_semitones(context, context)[register.clone()];
            let after = &mean_semitones(0, context)[register];
            row.push(0.4 * norm(&difference(after, before, |step| step.max(0.0))));
            row.push(0.4 * norm(&difference(before, after, |step| step.max(0.0))));
        }
    }
    row
}

#[test]
fn band_magnitudes_match_a_plain_fourier_transform_at_every_simd_level() {
    // The smallest window that a model may have.
    let with_window = |window| {
        let mut settings = FeatureSettings { hop: 64, chroma: None, ..FeatureSettings::default() };
        settings.resolutions[0].window = window;
        settings.resolutions.truncate(2);
        settings
    };
    for settings in [FeatureSettings::default(), FeatureSettings::paper(), with_window(64)] {
        // Both ends, two tasks, and each place at which low-passed samples can fall in a window.
        let samples = sound(130 * settings.hop + 50);
        for frame in [0, 13, 127, 130] {
            let expected = plain_bands(&settings, &samples, frame);
            let largest = expected.iter().copied().fold(0.0, f64::max);
            for (name, arch) in simd::levels() {
                let found = spectra(&settings, &samples, 1000, arch);
                assert_eq!(found.len(), 131);
                assert!(
                    found
                        .row(frame)
                        .iter()
                        .zip(&expected)
                        .all(|(a, b)| (f64::from(*a) - b).abs() < 1e-3 * b + 1e-7 * largest),
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn features_match_the_plain_formulas_at_every_simd_level() {
    // The new notes have their own plain formula, beside their code.
    for settings in [FeatureSettings { new_notes: None, ..FeatureSettings::default() }, FeatureSettings::paper()] {
        let mut random = Random::new(&[]);
        let spectra = Frames::new(
            (0..1100 * settings.bands()).map(|_| random.log_uniform(0.01..10.0)).collect(),
            settings.bands(),
        );
        let gain = gain(&settings, level(&settings, spectra.values()));
        for (name, arch) in simd::levels() {
            let found = unstandardized(&settings, spectra.values(), gain, arch);
            for frame in [0, 1, 30, 1023, 1024, 1030, 1099] {
                let expected = plain_features(&settings, &spectra, gain, frame);
                assert_eq!(found.width(), expected.len());
                assert!(
                    found.row(frame).iter().zip(&expected).all(|(a, b)| (a - b).abs() < 2e-4),
                    "{name}, frame {frame}"
                );
            }
        }
    }
}

#[test]
fn the_block_size_does_not_matter() {
    let (settings, samples) = (FeatureSettings::default(), sound(300_000));
    assert_eq!(spectra(&settings, &samples, 97, simd::best()), spectra(&settings, &samples, 300_000, simd::best()));
}

#[test]
fn the_paper_preset_has_the_papers_shape() {
    let paper = FeatureSettings::paper();
    assert_eq!((paper.sample_rate, paper.frame_rate(), paper.width()), (44_100, 100.0, 120));
    assert!(paper.resolutions.iter().all(|resolution| resolution.median_frames == 1 + resolution.window / 100));
}

#[test]
fn live_sound_gives_the_features_that_training_sees_and_each_as_soon_as_it_can() {
    let (settings, samples) = (FeatureSettings::live(), sound(120_000));
    let whole = spectra(&settings, &samples, 5000, simd::best());
    let expected = features_with_gain(&settings, whole.values(), settings.gain, simd::best());
    for (name, arch) in simd::levels() {
        let mut spectrogram = CausalSpectrogram::new(&settings);
        let mut features = CausalFeatures::new(&settings, settings.gain, arch);
        let mut row = vec![0.0; settings.width()];
        let mut frames = 0;
        for (index, &sample) in samples.iter().enumerate() {
            spectrogram.push(&[sample], |bands| {
                assert_eq!(index + 1, frames * settings.hop + settings.look_ahead());
                features.push(bands, &mut row);
                assert!(row.iter().zip(expected.row(frames)).all(|(a, b)| (a - b).abs() < 2e-3), "{name}, {frames}");
                frames += 1;
            });
        }
        assert_eq!(frames, 271);
    }
}

#[test]
fn causal_features_match_the_plain_formulas() {
    let (settings, now) = (FeatureSettings::live(), 299);
    let mut random = Random::new(&[]);
    // Noise, with a louder frame in every twenty.
    let value = |index: usize| random.log_uniform(0.1..1.0) * if (index / 200).is_multiple_of(20) { 5.0 } else { 1.0 };
    let spectra = Frames::new((0..300 * 200).map(value).collect(), settings.bands());
    let found = features_with_gain(&settings, spectra.values(), settings.gain, simd::best());
    let assert_close = |column: usize, expected: f32| {
        assert!((found.row(now)[column] - expected).abs() < 1e-3, "column {column}: {expected}");
    };
    let faded_sum = |values: &dyn Fn(usize) -> f32, frame: usize, fade: f32| -> f32 {
        (0..=frame).map(|earlier| fade.powi((frame - earlier) as i32) * values(earlier)).sum()
    };

    // Delayed bands, under a running level.
    let band = |frame: usize, band: usize| {
        let delay = [(60, 0), (140, 1), (200, 4)].into_iter().find(|(end, _)| band < *end).unwrap().1;
        frame.checked_sub(delay).map_or(0.0, |frame| spectra.row(frame)[band])
    };
    let squared_mean = |frame: usize| ((0..140).map(|mel| band(frame, mel)).sum::<f32>() / 140.0).powi(2);
    let fade = (-1.0f32 / 125.0).exp();
    let level = |frame| (faded_sum(&squared_mean, frame, fade) / faded_sum(&|_| 1.0, frame, fade)).sqrt();
    let log = |frame: usize, index: usize| (12.0 * band(frame, index) / level(frame)).ln_1p();
    [0, 59, 60, 139].into_iter().for_each(|mel| assert_close(mel, 0.5 * log(now, mel) - 0.9));

    // The rise of the lower notes: the newest two frames against the six before them.
    let mean = |frames: std::ops::Range<usize>| -> Vec<f32> {
        (140..170).map(|note| frames.clone().map(|frame| log(frame, note)).sum::<f32>() / frames.len() as f32).collect()
    };
    assert_close(304, 0.4 * norm(&difference(&mean(298..300), &mean(292..298), |step| step.max(0.0))));

    // The autocorrelation of the onsets in eight registers, and their echoes.
    let centred = |register: usize| -> Vec<f32> {
        let onset = |frame: usize| found.row(frame)[160 + 5 * register..][..5].iter().sum::<f32>() / 5.0;
        (0..=now).map(|frame| onset(frame) - 0.02 * faded_sum(&onset, frame, 0.98)).collect()
    };
    let onsets: Vec<Vec<f32>> = (0..8).map(centred).collect();
    let correlation = |lag: usize| {
        let product = |frame: usize| match frame.checked_sub(lag) {
            Some(earlier) => onsets.iter().map(|onsets| onsets[frame] * onsets[earlier]).sum(),
            None => 0.0,
        };
        0.005 * faded_sum(&product, now, 0.995)
    };
    let coefficient = |lag: usize| correlation(lag) / (correlation(0) + 0.01);
    assert_close(316, 3.0 * coefficient(8));
    assert_close(316 + 63, 3.0 * (198..208).map(coefficient).fold(f32::MIN, f32::max));
    let weights: Vec<f32> = (8..208).map(|lag| coefficient(lag).max(0.0).powi(2)).collect();
    for (column, register, lead) in [(380, 0, 0), (395, 7, 3)] {
        let earlier: Vec<f32> = (8..208).map(|lag| onsets[register][now + lead - lag]).collect();
        assert_close(column, 3.0 * dot(&weights, &earlier) / (weights.iter().sum::<f32>() + 0.1));
    }
}
