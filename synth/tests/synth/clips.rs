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
    for repertoire in [Repertoire::General, Repertoire::Idioms] {
        assert_rises_on_labels(&Sources::new(repertoire));
    }
}

fn assert_rises_on_labels(sources: &Sources) {
    // Summed over the beats, for each of the nine windows around a beat.
    let mut rises = [0.0; 9];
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
    assert!(rises.iter().all(|rise| *rise <= rises[4]), "{rises:?}");
}
