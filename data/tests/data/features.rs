//! The fast features against the formulas of docs/features.md, written plainly.

use ictus_data::features::{FeatureSettings, Spectrogram, features_with_gain, gain, level};
use ictus_data::{Frames, Random, simd};
use std::f64::consts::TAU;

fn sound(samples: usize) -> Vec<f32> {
    let mut random = Random::new(&[]);
    (0..samples)
        .map(|index| {
            (index as f32 * 0.03 * (1 + index / 1500) as f32).sin() * 0.3
                + random.normal() * 0.2 * (-((index % 2000) as f32) / 300.0).exp()
        })
        .collect()
}

fn spectra(settings: &FeatureSettings, samples: &[f32], block: usize, arch: simd::Arch) -> Frames {
    let (mut spectrogram, mut spectra) = (Spectrogram::new(settings, arch), Frames::zeros(0, settings.bands()));
    samples.chunks(block).for_each(|block| spectrogram.push(block, &mut spectra));
    spectrogram.finish(&mut spectra);
    spectra
}

fn plain_bands(settings: &FeatureSettings, samples: &[f32], frame: usize) -> Vec<f64> {
    let mut bands = Vec::new();
    for bank in settings.filter_banks() {
        let (size, dense) = (bank.window(), bank.dense());
        let window = settings.window_shape.samples(size);
        let sample = |index: usize| {
            f64::from(
                samples[(frame * settings.hop + index).saturating_sub(size / 2).min(samples.len() - 1)] * window[index],
            )
        };
        let bin = |bin: usize| {
            let terms =
                (0..size).map(|index| (sample(index), (TAU * (bin * index % size) as f64 / size as f64).sin_cos()));
            let (re, im) = terms.fold((0.0, 0.0), |(re, im), (x, (sine, cosine))| (re + x * cosine, im + x * sine));
            f64::hypot(re, im).powi(if settings.power { 2 } else { 1 })
        };
        let bins: Vec<f64> = (0..=size / 2).map(bin).collect();
        bands.extend(
            dense
                .chunks(bins.len())
                .map(|weights| weights.iter().zip(&bins).map(|(weight, bin)| f64::from(*weight) * bin).sum::<f64>()),
        );
    }
    bands
}

fn plain_features(settings: &FeatureSettings, spectra: &Frames, gain: f32, frame: usize) -> Vec<f32> {
    let log = |frame: usize, band: usize| (gain * spectra.row(frame)[band]).ln_1p();
    let mels = settings.mel_bands();
    let mut row: Vec<f32> = (0..mels).map(|band| log(frame, band) * settings.log_scale + settings.log_offset).collect();
    for (band, span) in
        settings.resolutions.iter().flat_map(|resolution| vec![resolution.median_frames; resolution.bands]).enumerate()
    {
        let mut recent: Vec<f32> =
            (0..span).map(|ago| frame.checked_sub(ago).map_or(0.0, |frame| log(frame, band))).collect();
        recent.sort_by(f32::total_cmp);
        row.push((log(frame, band) - recent[span / 2]).max(0.0) * settings.difference_scale);
    }
    for (chroma, &context) in
        settings.chroma.iter().flat_map(|chroma| chroma.contexts.iter().map(move |context| (chroma, context)))
    {
        for octaves in [0..2, 1..chroma.octaves] {
            let [before, after] = [frame as isize - context as isize, frame as isize].map(|start| {
                let frames =
                    (start..start + context as isize).map(|frame| frame.clamp(0, spectra.len() as isize - 1) as usize);
                let class = |class: usize| {
                    frames
                        .clone()
                        .flat_map(|frame| octaves.clone().map(move |octave| (frame, mels + 12 * octave + class)))
                        .map(|(frame, band)| log(frame, band))
                        .sum::<f32>()
                };
                let classes: Vec<f32> = (0..12).map(|index| class(index) / (context * octaves.len()) as f32).collect();
                classes.iter().map(|value| value - classes.iter().sum::<f32>() / 12.0).collect::<Vec<f32>>()
            });
            let sum = |term: fn(f32, f32) -> f32| before.iter().zip(&after).map(|(a, b)| term(*a, *b)).sum::<f32>();
            row.extend([
                1.0 - sum(|a, b| a * b) / ((sum(|a, _| a * a) * sum(|_, b| b * b)).sqrt() + 0.01),
                sum(|a, b| (a - b).powi(2)).sqrt(),
            ]);
        }
    }
    for &context in settings.chroma.iter().flat_map(|chroma| &chroma.note_contexts) {
        let mean = |start: isize, band: usize| {
            let frames = (start..start + context as isize).map(|frame| frame.clamp(0, spectra.len() as isize - 1));
            frames.map(|frame| log(frame as usize, band)).sum::<f32>() / context as f32
        };
        let step = |band: usize| mean(frame as isize, band) - mean(frame as isize - context as isize, band);
        for half in (mels..settings.bands()).map(step).collect::<Vec<_>>().chunks((settings.bands() - mels) / 2) {
            row.extend(
                [1.0, -1.0]
                    .map(|sign| 0.4 * half.iter().map(|step| (sign * step).max(0.0).powi(2)).sum::<f32>().sqrt()),
            );
        }
    }
    row
}

#[test]
fn band_magnitudes_match_a_plain_fourier_transform_at_every_simd_level() {
    for settings in [FeatureSettings::default(), FeatureSettings::paper()] {
        let samples = sound(6000);
        for frame in [0, 13] {
            let expected = plain_bands(&settings, &samples, frame);
            let largest = expected.iter().copied().fold(0.0, f64::max);
            for (name, arch) in simd::levels() {
                let found = spectra(&settings, &samples, 1000, arch);
                assert_eq!(found.len(), 1 + 6000 / settings.hop);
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
    for settings in [FeatureSettings::default(), FeatureSettings::paper()] {
        let mut random = Random::new(&[]);
        let spectra = Frames::new(
            (0..1100 * settings.bands()).map(|_| random.log_uniform(0.01..10.0)).collect(),
            settings.bands(),
        );
        let gain = gain(&settings, level(&settings, spectra.values()));
        for (name, arch) in simd::levels() {
            let found = features_with_gain(&settings, spectra.values(), gain, arch);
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
