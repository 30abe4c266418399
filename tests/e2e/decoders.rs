//! Every activation with every decoder.

use crate::support::*;
use ictus::{Activation, Activations, Decoder, Sound};

fn decoders() -> impl Iterator<Item = Decoder> {
    Decoder::NAMES.iter().map(|name| name.parse().unwrap())
}

#[test]
fn every_pair_tracks_a_song_and_finds_nothing_in_silence() {
    let song = Song::steady(116.0, 0.25, 20.0);
    for name in Activation::NAMES {
        let source = tracker(|options| options.activation = name.parse().unwrap());
        let [music, silence] = [song.samples(RATE), vec![0.0; 200_000]].map(|samples| {
            source.activations(Sound::Samples { samples: &samples, sample_rate: RATE, channels: 1 }).unwrap()
        });
        for decoder in decoders() {
            let tracker = tracker(|options| options.decoder = decoder);
            // Autocorrelation hardly prefers a tempo, and onsets alone repeat best every two beats.
            let any_level =
                *name != "network" && matches!(decoder, Decoder::Acf | Decoder::AcfConstant | Decoder::PhaseMatrix);
            let f = song.score(&tracker.decode(&music).unwrap(), if any_level { "amlt" } else { "f_measure" });
            assert!(f > if decoder == Decoder::Peaks { 0.6 } else { 0.94 }, "{name} with {decoder}: {f}");
            assert_eq!(tracker.decode(&silence).unwrap().times, [0.0; 0], "{name} with {decoder}");
        }
    }
}

#[test]
fn beats_are_placed_finer_than_a_frame_over_a_long_piece() {
    let song = Song::steady(127.3, 0.213, 400.0);
    for decoder in decoders() {
        let beats = tracker(|options| options.decoder = decoder).decode(&song.activations()).unwrap();
        assert_eq!(beats.times.len(), song.times.len(), "{decoder}");
        assert!(beats.times.iter().zip(&song.times).all(|(a, b)| (a - b).abs() < 0.001), "{decoder}");
    }
}

#[test]
fn tempo_limits_and_a_known_tempo_are_honoured() {
    let activations = Song::steady(120.0, 0.2, 30.0).activations();
    for decoder in decoders() {
        for (min, max, known, expected) in [
            (None, Some(80.0), None, 60.0),
            (Some(200.0), None, None, 240.0),
            (None, None, Some(61.0), 60.0),
            (Some(120.0), Some(120.0), None, 120.0),
        ] {
            let beats = tracker(|options| {
                options.decoder = decoder;
                options.min_bpm = min;
                options.max_bpm = max;
                options.bpm = known;
            })
            .decode(&activations)
            .unwrap();
            assert!((beats.bpm.unwrap() / expected - 1.0).abs() < 0.02, "{decoder}: {:?} for {expected}", beats.bpm);
        }
    }
}

#[test]
fn a_tempo_change_is_followed() {
    let mut song = Song::steady(100.0, 0.2, 20.0);
    song.times.extend(Song::steady(130.0, 20.0, 40.0).times);
    let song = Song { seconds: 40.0, ..song }.in_bars(4, 1);
    for decoder in decoders().filter(|&decoder| decoder != Decoder::AcfConstant) {
        let f =
            song.score(&tracker(|options| options.decoder = decoder).decode(&song.activations()).unwrap(), "f_measure");
        assert!(f > 0.9, "{decoder}: {f}");
    }
}

#[test]
fn each_meter_is_found_among_all_down_to_35_bpm() {
    for (bar, bpm) in [(2, 120.0), (3, 150.0), (4, 120.0), (5, 170.0), (6, 140.0), (7, 120.0), (4, 35.5)] {
        let song = Song::steady(bpm, 0.2, 40.0).in_bars(bar, 2);
        // The lattice gives a bar of six as two of three, unless six alone is named.
        for decoder in [Decoder::Bar, Decoder::Lattice].into_iter().take(if bar == 6 { 1 } else { 2 }) {
            let tracker = tracker(|options| (options.decoder, options.beats_per_bar) = (decoder, (2..=7).collect()));
            let beats = tracker.decode(&song.activations()).unwrap();
            assert_eq!(beats.positions.as_ref(), Some(&song.positions), "{decoder}: {bar} at {bpm}");
        }
    }
}

#[test]
fn the_lattice_follows_a_change_of_meter_unless_told_not_to() {
    let mut song = Song::steady(120.0, 0.2, 40.0);
    song.positions.splice(40.., (0..40).map(|beat| beat % 3 + 1));
    let positions = |decoder, bars: &[u32]| {
        tracker(|options| {
            options.decoder = decoder;
            options.beats_per_bar = bars.to_vec();
        })
        .decode(&song.activations())
        .unwrap()
        .positions
        .unwrap()
    };
    for decoder in [Decoder::Lattice, Decoder::LatticeNgram] {
        assert_eq!(positions(decoder, &[]), song.positions, "{decoder}");
        assert!(positions(decoder, &[4]).windows(2).all(|pair| pair[1] == pair[0] % 4 + 1), "{decoder}");
    }
}

#[test]
fn the_phase_matrix_reports_its_meter_though_the_tempo_wavers() {
    for (parts, bar, meter) in [(2, 3, "3/4"), (2, 4, "4/4"), (3, 4, "12/8")] {
        // The beat is no whole number of frames, and the tempo wavers by a hundredth.
        let mut values = vec![0.0; 3000];
        for tick in 0..54 * parts {
            let beat = tick as f64 / parts as f64;
            let frame = 53.6 * beat + 3.0 * (beat / 6.0).sin();
            values[frame.round() as usize] = match tick {
                _ if tick % (parts * bar) == 0 => 1.0,
                _ if tick % parts == 0 => 0.5,
                _ => 0.25,
            };
        }
        let activations = Activations::new(Activation::Network, &values, 1, 100.0).unwrap();
        let beats = tracker(|options| (options.decoder, options.bpm) = (Decoder::PhaseMatrix, Some(112.0)))
            .decode(&activations)
            .unwrap();
        assert_eq!(beats.meter.unwrap().to_string(), meter);
    }
}

#[test]
fn random_activations_of_any_length_and_rate_give_valid_beats() {
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..60 {
        let columns = random.usize(1..3);
        let rate = [10.0, 43.0, 100.0, 1000.0][round % 4];
        let power = [0, 1, 30][round % 3];
        let values: Vec<f32> =
            (0..columns * random.usize(..[4, 40, 900][round / 20])).map(|_| random.f32().powi(power)).collect();
        let activations =
            Activations::new([Activation::Network, Activation::Flux][round / 4 % 2], &values, columns, rate).unwrap();
        let bpm = [None, Some(30.0), Some(300.0), None, None][round % 5];
        for decoder in decoders() {
            let tracker = tracker(|options| {
                options.decoder = decoder;
                options.bpm = bpm;
                options.constant_tempo = round % 7 == 0;
            });
            let beats = tracker.decode(&activations).unwrap();
            assert!(
                beats.times.is_sorted_by(|a, b| a < b)
                    && beats.times.iter().all(|time| (0.0..=beats.duration).contains(time)),
                "{decoder}, round {round}"
            );
            assert!(
                beats.positions.iter().all(|positions| positions.len() == beats.times.len())
                    && (0.0..=1.0).contains(&beats.confidence)
            );
            assert!(
                tracker.tempo(&activations).is_none_or(
                    |tempo| (29.9..300.1).contains(&tempo.primary.bpm) && tempo.secondary.salience.is_finite()
                )
            );
        }
    }
}

#[test]
fn saved_activations_decode_to_the_same_beats() {
    let folder = Folder::with_song();
    for name in ["network", "emphasis"] {
        folder.run(&format!("activations song.wav -o a.npy --force --activation {name}"));
        assert_eq!(
            folder.run(&format!("track a.npy --activation {name}")),
            folder.run(&format!("track song.wav --activation {name}"))
        );
    }
    folder.run("features song.wav -o f.npy");
    folder.fails("track f.npy", "f.npy: activations have one or two columns");
}
