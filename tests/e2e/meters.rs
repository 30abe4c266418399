//! Meters, odd bars and breaks, with default settings.

use crate::support::*;
use ictus::{Activation, Activations, Beats, Tracker};

fn decode(activations: &Activations) -> Beats {
    Tracker::default().decode(activations).unwrap()
}

/// The song's activations, but within `seconds` those of the `other`, at a share of their height.
fn with_passage(song: &Song, seconds: std::ops::Range<usize>, other: &Song, share: f32) -> Activations {
    let mut rows = song.activations().to_rows();
    let other = other.activations().to_rows();
    for index in 200 * seconds.start..200 * seconds.end {
        rows[index] = share * other[index];
    }
    Activations::new(Activation::Network, &rows, 2, 100.0).unwrap()
}

#[test]
fn every_clear_meter_is_found_with_no_flag() {
    for (bar, bpm, meter) in [(3, 150.0, "3/4"), (5, 130.0, "5/4"), (7, 120.0, "7/4"), (7, 230.0, "7/8")] {
        let song = Song::steady(bpm, 0.2, 30.0).in_bars(bar, 2);
        let beats = decode(&song.activations());
        assert_eq!((beats.positions, beats.meter.unwrap().to_string()), (Some(song.positions), meter.to_owned()));
    }
}

#[test]
fn a_single_short_or_long_bar_is_one_bar() {
    for (meter, odd) in [(4, 2), (4, 3), (4, 5), (3, 2), (3, 4)] {
        let mut song = Song::steady(116.0, 0.2, 36.0);
        let bars = (0..).flat_map(|bar| 1..=if bar == 8 { odd } else { meter });
        song.positions = bars.take(song.times.len()).collect();
        assert_eq!(decode(&song.activations()).positions, Some(song.positions), "{odd} among {meter}");
    }
}

#[test]
fn the_grid_goes_on_through_a_break() {
    let song = Song::steady(174.0, 0.2, 70.0);
    // Half the tempo, another tempo, and nothing at all.
    for (bpm, share) in [(87.0, 0.6), (131.0, 0.6), (87.0, 0.0)] {
        let beats = decode(&with_passage(&song, 22..46, &Song::steady(bpm, 0.2, 70.0), share));
        assert_eq!(song.score(&beats, "f_measure"), 1.0, "{bpm} at {share}");
    }
}

#[test]
fn the_level_holds_where_every_other_beat_fades_for_good() {
    let song = Song::steady(150.0, 0.2, 30.0);
    let half = Song::steady(75.0, 0.2, 30.0).in_bars(2, 1);
    let mut rows = song.activations().to_rows();
    for (row, strong) in rows.iter_mut().zip(half.activations().to_rows()).skip(200 * 18) {
        *row = strong.max(0.1 * *row);
    }
    let beats = decode(&Activations::new(Activation::Network, &rows, 2, 100.0).unwrap());
    assert_eq!(song.score(&beats, "f_measure"), 1.0);
}

#[test]
fn a_clear_passage_in_another_tempo_is_followed_though_the_grid_resumes() {
    let other = Song::steady(96.0, 0.2, 70.0);
    let beats = decode(&with_passage(&Song::steady(120.0, 0.2, 70.0), 20..45, &other, 1.0));
    let within = |times: &[f64]| times.iter().copied().filter(|time| (21.0..44.0).contains(time)).collect::<Vec<_>>();
    assert_eq!(f_measure(&within(&other.times), &within(&beats.times)), 1.0);
}

#[test]
fn beats_that_sound_in_three_are_compound_time() {
    let song = Song::steady(84.0, 0.2, 20.0);
    let mut samples = Song { without_drums: 0.0..20.0, ..song.clone() }.samples(RATE);
    let mut random = fastrand::Rng::with_seed(1);
    for (time, third) in song.times.iter().flat_map(|time| [0.0, 1.0, 2.0].map(|third| (time, third))) {
        let start = ((time + third / 3.0 * 60.0 / 84.0) * f64::from(RATE)) as usize;
        for (age, sample) in samples.iter_mut().skip(start).take(1000).enumerate() {
            *sample += if third == 0.0 { 0.3 } else { 0.08 } * (-(age as f32) / 200.0).exp() * (random.f32() - 0.5);
        }
    }
    let meter =
        |samples: &[f32]| Tracker::default().track_samples(samples, RATE, 1).unwrap().meter.unwrap().to_string();
    assert_eq!([meter(&samples), meter(&song.samples(RATE))], ["12/8", "4/4"]);
}

#[test]
fn a_given_tempo_counts_its_bars_on_its_own_beats() {
    let song = Song::steady(224.0, 0.4, 30.0);
    let beats = tracker(|options| options.bpm = Some(224.0)).track_samples(&song.samples(RATE), RATE, 1).unwrap();
    assert!(song.score(&beats, "downbeat_f_measure") > 0.9, "{:?}", beats.positions);
    assert_eq!(beats.meter.unwrap().to_string(), "4/4");
}
