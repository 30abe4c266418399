//! The line between dense music, which must get beats, and steady noise, which must not.

use crate::support::*;
use ictus::{Activation, Activations, Decoder, Sound, Tracker};
use std::f64::consts::TAU;

fn trackers_by_activation() -> Vec<(&'static str, Tracker)> {
    Activation::NAMES
        .iter()
        .map(|&name| (name, tracker(|options| options.activation = name.parse().unwrap())))
        .collect()
}

fn trackers_by_decoder() -> Vec<(&'static str, Tracker)> {
    Decoder::NAMES.iter().map(|&name| (name, tracker(|options| options.decoder = name.parse().unwrap()))).collect()
}

fn analyse(tracker: &Tracker, samples: &[f32], sample_rate: u32) -> Activations {
    tracker.activations(Sound::Samples { samples, sample_rate, channels: 1 }).unwrap()
}

/// One pole, with a gain of one at the lowest frequencies.
fn low_pass(samples: &[f32], hz: f64, rate: u32) -> Vec<f32> {
    let share = 1.0 - (-TAU * hz / f64::from(rate)).exp() as f32;
    let mut level = 0.0;
    let next = |sample: &f32| {
        level += share * (sample - level);
        level
    };
    samples.iter().map(next).collect()
}

fn white(length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(length as u64);
    (0..length).map(|_| random.f32() - 0.5).collect()
}

/// Low-passed copies of white noise, two octaves apart, add up to a fall of 3 dB an octave.
fn pink(length: usize, rate: u32) -> Vec<f32> {
    let white = white(length);
    let mut pink = vec![0.0; length];
    for hz in [16.0, 64.0, 256.0, 1024.0, 4096.0] {
        for (sum, sample) in pink.iter_mut().zip(low_pass(&white, hz, rate)) {
            *sum += sample * (64.0 / hz as f32).sqrt();
        }
    }
    pink
}

fn hum(hz: f64, harmonics: u32, length: usize, rate: u32) -> Vec<f32> {
    let sample = |index: usize| {
        let angle = TAU * hz * index as f64 / f64::from(rate);
        (1..=harmonics).map(f64::from).map(|harmonic| 0.4 * (harmonic * angle).sin() / harmonic).sum::<f64>() as f32
    };
    (0..length).map(sample).collect()
}

#[test]
fn dense_music_gets_beats_from_every_activation_and_decoder() {
    let song = Song::steady(138.0, 0.1, 12.0);
    // The band plays behind a wall of noise and a drone, and all of it is driven into a limiter.
    let crushed = |rate: u32, drive: f32| -> Vec<f32> {
        let band = song.samples(rate);
        let wall = pink(band.len(), rate);
        let drone = hum(82.4, 12, band.len(), rate);
        (0..band.len()).map(|index| (drive * (band[index] + 0.5 * wall[index] + 0.1 * drone[index])).tanh()).collect()
    };
    let cases = [
        ("limited", crushed(RATE, 30.0), RATE),
        ("clipped square", crushed(RATE, 1e4), RATE),
        ("at 8 kHz", crushed(8_000, 100.0), 8_000),
        ("muffled", low_pass(&low_pass(&crushed(RATE, 100.0), 800.0, RATE), 800.0, RATE), RATE),
        ("three seconds", crushed(RATE, 100.0)[..3 * RATE as usize].to_vec(), RATE),
    ];
    let decoders = trackers_by_decoder();
    for (activation, source) in trackers_by_activation() {
        for (what, samples, rate) in &cases {
            let activations = analyse(&source, samples, *rate);
            for (decoder, tracker) in &decoders {
                // At half the tempo there would be 1.15 beats a second.
                let beats = tracker.decode(&activations).unwrap();
                assert!(
                    beats.times.len() as f64 >= 0.8 * beats.duration,
                    "{what}, {activation} with {decoder}: {:?}",
                    beats.times
                );
            }
        }
    }
}

#[test]
fn hiss_hum_and_silence_get_none_from_any() {
    let sources = trackers_by_activation();
    let decoders = trackers_by_decoder();
    for (seconds, rate, gain) in [(0.5, 96_000, 1.0), (2.0, 44_100, 1e-4), (4.0, 48_000, 0.03), (20.0, 8_000, 1.0)] {
        let length = (seconds * f64::from(rate)) as usize;
        let buzz = hum(59.93, 12, length, rate);
        let cases = [
            ("silence", vec![0.0; length]),
            ("white", white(length)),
            ("pink", pink(length, rate)),
            ("brown", low_pass(&white(length), 5.0, rate)),
            ("hum", hum(50.04, 1, length, rate)),
            ("buzz in hiss", buzz.iter().zip(white(length)).map(|(buzz, hiss)| buzz + 0.05 * hiss).collect()),
            ("buzz", buzz),
        ];
        for (what, samples) in cases {
            let samples: Vec<f32> = samples.iter().map(|sample| gain * sample).collect();
            for (activation, source) in &sources {
                let activations = analyse(source, &samples, rate);
                let case = format!("{seconds} s of {what} at {rate} Hz, {activation}");
                assert_eq!(source.tempo(&activations), None, "{case}");
                for (decoder, tracker) in &decoders {
                    assert_eq!(tracker.decode(&activations).unwrap().times, [0.0; 0], "{case} with {decoder}");
                }
            }
        }
    }
}
