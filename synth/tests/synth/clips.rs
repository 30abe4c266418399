//! Whole clips and their labels.

use ictus_synth::{RATE, Repertoire, Sources};

#[test]
fn a_clip_depends_on_its_seed_and_index_alone() {
    let render = |seed, index| Sources::default().clip(seed, index, 4.0).render();
    assert_eq!(render(1, 2), render(1, 2));
    assert_ne!(render(1, 2), render(2, 2));
}

/// The seconds over which loudness is measured.
const WINDOW: f64 = 0.02;

/// The log energy of the sound's slope in the window from `start` seconds, which stresses attacks.
fn loudness(sound: &[f32], start: f64) -> f32 {
    let window = &sound[(start * f64::from(RATE)) as usize..][..(WINDOW * f64::from(RATE)) as usize];
    let energy: f32 = window.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    (energy + 1e-6).ln()
}

#[test]
fn the_sound_rises_on_the_labels() {
    assert_eq!(steepest_rise(&Sources::default()), 0);
    // The four genres' players are looser, and the first of them to come in is as often in the window before the beat.
    assert!((-1..=0).contains(&steepest_rise(&Sources::new(Repertoire::Idioms))));
}

/// In which of the nine windows around a beat the sound rises most. Window 0 starts on the beat.
fn steepest_rise(sources: &Sources) -> i32 {
    let mut rises = [0.0f32; 9];
    for index in 0..12 {
        let (sound, labels) = sources.clip(5, index, 8.0).render();
        assert!(sound.len() == 8 * RATE as usize && sound.iter().all(|sample| sample.abs() <= 1.0));
        for time in labels.times.iter().filter(|time| (0.2..7.8).contains(*time)) {
            for (shift, rise) in (-4..).zip(&mut rises) {
                let start = time + WINDOW * f64::from(shift);
                *rise += loudness(&sound, start) - loudness(&sound, start - WINDOW);
            }
        }
    }
    let (shift, _) = (-4..).zip(rises).max_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap();
    shift
}
