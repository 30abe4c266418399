//! The four genres.

use crate::midi::{TICKS_PER_BEAT, waltz};
use ictus_synth::{RATE, Repertoire, Sources};

const GENRES: [Repertoire; 4] = [Repertoire::Metal, Repertoire::Jazz, Repertoire::Classical, Repertoire::Blues];

#[test]
fn every_genre_gives_sound_and_labels_that_can_be_tapped() {
    for genre in GENRES {
        let sources = Sources::new(genre);
        for index in 0..24 {
            let seconds = if index % 4 == 0 { 6 } else { 2 };
            let clip = sources.clip(3, index, seconds as f64);
            let name = clip.name.clone();
            assert!(name.starts_with(&genre.to_string()), "{name}");
            let (sound, labels) = clip.render();
            assert_eq!(sound.len(), seconds * RATE as usize, "{name}");
            assert!(sound.iter().all(|sample| sample.abs() <= 1.0), "{name}");
            assert!(sound.iter().any(|sample| sample.abs() > 0.01), "{name}");
            assert!(seconds == 2 || labels.times.len() >= 2, "{name}");
            for pair in labels.times.windows(2) {
                assert!((0.2..2.5).contains(&(pair[1] - pair[0])), "{name}: {pair:?}");
            }
            for pair in labels.positions.iter().flat_map(|positions| positions.windows(2)) {
                assert!(pair[1] == 1 || pair[1] == pair[0] + 1, "{name}: {pair:?}");
            }
        }
    }
}

#[test]
fn the_idioms_mix_all_four_genres_and_repeat_by_seed() {
    let sources = Sources::new(Repertoire::Idioms);
    let names: Vec<String> = (0..400).map(|index| sources.clip(1, index, 10.0).name).collect();
    for genre in GENRES {
        assert!(names.iter().filter(|name| name.starts_with(&genre.to_string())).count() > 50, "{genre}");
    }
    assert_eq!(sources.clip(1, 0, 2.0).render(), sources.clip(1, 0, 2.0).render());
    assert_ne!(sources.clip(1, 0, 2.0).render(), sources.clip(2, 0, 2.0).render());
}

#[test]
fn classical_clips_play_a_written_score_in_its_meter() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("waltz.mid"), waltz(0, TICKS_PER_BEAT)).unwrap();
    std::fs::write(folder.path().join("drums.mid"), waltz(9, TICKS_PER_BEAT)).unwrap();
    std::fs::write(folder.path().join("free.mid"), waltz(0, TICKS_PER_BEAT + 5)).unwrap();
    let mut sources = Sources::new(Repertoire::Classical);
    let dropped: Vec<String> = sources.add_midi(folder.path()).unwrap().iter().map(ToString::to_string).collect();
    assert!(
        dropped.len() == 2 && dropped[0].contains("only drums") && dropped[1].contains("off its own"),
        "{dropped:?}"
    );

    let clips: Vec<_> =
        (0..12).map(|index| sources.clip(1, index, 6.0)).filter(|clip| clip.name.contains("waltz")).collect();
    assert!(clips.len() > 6);
    for clip in clips {
        let (_, labels) = clip.render();
        assert_eq!(labels.positions.unwrap().into_iter().max(), Some(3));
    }
}

/// The built-in model's recipe depends on the general repertoire staying as it is.
#[test]
fn the_general_repertoire_draws_the_songs_of_the_first_release() {
    let names = [0, 1, 2, 3].map(|index| Sources::new(Repertoire::General).clip(1, index, 4.0).name);
    assert_eq!(names, ["guitar-1-0@1-00000", "hiphop-1-1@1-00001", "trance-1-2@1-00002", "breaks-1-3@1-00003",]);
}
