//! The repertoires that each teach one thing: meters, breaks and pauses.

use ictus_data::{Labels, audio};
use ictus_synth::{RATE, Repertoire, Sources};

/// The first `count` clips whose names start with `kind`.
fn rendered(sources: &Sources, kind: &str, count: usize, seconds: f64) -> Vec<(Vec<f32>, Labels)> {
    let clips = (0..2000).map(|index| sources.clip(7, index, seconds)).filter(|clip| clip.name.starts_with(kind));
    let clips: Vec<_> = clips.take(count).map(|clip| clip.render()).collect();
    assert_eq!(clips.len(), count, "{kind}");
    clips
}

/// The beats in each bar that ends in the clip.
fn bar_lengths(labels: &Labels) -> Vec<u32> {
    labels.positions.iter().flat_map(|all| all.windows(2)).filter(|pair| pair[1] == 1).map(|pair| pair[0]).collect()
}

fn gaps(labels: &Labels) -> Vec<f64> {
    labels.times.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

fn peak(sound: &[f32], from: f64, to: f64) -> f32 {
    let index = |seconds: f64| ((seconds * f64::from(RATE)) as usize).min(sound.len());
    sound[index(from)..index(to)].iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

#[test]
fn even_the_shortest_clips_have_sound_and_ordered_labels_and_repeat_by_seed() {
    for repertoire in [Repertoire::Meters, Repertoire::Breaks, Repertoire::Pauses] {
        let sources = Sources::new(repertoire);
        for index in 0..60 {
            let clip = sources.clip(3, index, 2.0);
            let name = clip.name.clone();
            let (sound, labels) = clip.render();
            assert_eq!(sound.len(), 2 * RATE as usize, "{name}");
            assert!(sound.iter().all(|sample| sample.abs() <= 1.0) && peak(&sound, 0.0, 2.0) > 0.0, "{name}");
            assert!(labels.times.iter().all(|time| (0.0..2.0).contains(time)), "{name}");
            assert!(gaps(&labels).iter().all(|&gap| gap > 0.15), "{name}");
            for pair in labels.positions.iter().flat_map(|positions| positions.windows(2)) {
                assert!(pair[1] == 1 || pair[1] == pair[0] + 1, "{name}: {pair:?}");
            }
        }
        assert_eq!(sources.clip(1, 0, 2.0).render(), sources.clip(1, 0, 2.0).render());
        assert_ne!(sources.clip(1, 0, 2.0).render(), sources.clip(2, 0, 2.0).render());
    }
}

#[test]
fn each_meter_is_labelled_with_its_beats_to_the_bar() {
    let sources = Sources::new(Repertoire::Meters);
    for (kind, beats) in
        [("five-four", 5), ("seven-four", 7), ("seven-eight", 7), ("six-eight", 2), ("twelve-eight", 4)]
    {
        for (_, labels) in rendered(&sources, kind, 2, 8.0) {
            let lengths = bar_lengths(&labels);
            assert!(!lengths.is_empty() && lengths.iter().all(|&length| length == beats), "{kind}: {lengths:?}");
        }
    }
}

#[test]
fn a_short_or_long_bar_comes_once_and_is_in_most_excerpts() {
    let sources = Sources::new(Repertoire::Meters);
    for kind in ["short-bar", "long-bar"] {
        let mut heard: usize = 0;
        for (_, labels) in rendered(&sources, kind, 3, 24.0) {
            let lengths = bar_lengths(&labels);
            let usual = lengths[0];
            let strays: Vec<u32> = lengths.iter().copied().filter(|&length| length != usual).collect();
            assert!(strays.len() <= 1, "{kind}: {lengths:?}");
            assert!(strays.iter().all(|&stray| (stray < usual) == (kind == "short-bar")), "{kind}: {lengths:?}");
            heard += strays.len();
        }
        assert!(heard >= 2, "{kind}");
    }
}

#[test]
fn a_metronome_clicks_on_its_labels_at_all_tempi_and_meters() {
    let clips = rendered(&Sources::new(Repertoire::Meters), "clicks", 120, 5.0);
    let bpms: Vec<f64> = clips.iter().map(|(_, labels)| 60.0 / gaps(labels)[0]).collect();
    assert!(bpms.iter().all(|bpm| (35.9..240.1).contains(bpm)));
    assert!(bpms.iter().any(|&bpm| bpm < 42.0) && bpms.iter().any(|&bpm| bpm > 220.0));
    assert!(clips.iter().any(|(_, labels)| labels.positions.is_none()), "equal clicks have no bars");
    for meter in 2..=7 {
        assert!(clips.iter().any(|(_, labels)| bar_lengths(labels).contains(&meter)), "{meter}");
    }
    for (sound, labels) in &clips {
        let times = || labels.times.iter().filter(|time| (0.1..4.9).contains(*time));
        let before: f32 = times().map(|time| peak(sound, time - 0.012, time - 0.002)).sum();
        let after: f32 = times().map(|time| peak(sound, *time, time + 0.01)).sum();
        assert!(after > 1.5 * before, "{before} {after}");
    }
}

#[test]
fn the_labels_keep_one_grid_through_breaks_and_half_time() {
    let sources = Sources::new(Repertoire::Breaks);
    for kind in ["break-jungle", "half-time", "loop"] {
        for (_, labels) in rendered(&sources, kind, 2, 12.0) {
            let gaps = gaps(&labels);
            assert!(gaps.iter().all(|gap| (gap - gaps[0]).abs() < 1e-9), "{kind}");
            assert!(labels.times[0] <= gaps[0] && labels.times[gaps.len()] >= 12.0 - gaps[0] - 1e-9, "{kind}");
            assert!(kind != "break-jungle" || (159.9..180.1).contains(&(60.0 / gaps[0])));
        }
    }
}

#[test]
fn a_pause_has_sound_and_no_labels() {
    let sources = Sources::new(Repertoire::Pauses);
    for (kind, pause) in [("before", 0.0..5.0), ("after", 5.0..10.0), ("alone", 0.0..10.0)] {
        for (sound, labels) in rendered(&sources, kind, 3, 10.0) {
            assert!(peak(&sound, pause.start + 1.0, pause.end - 1.0) > 1e-3, "{kind}");
            assert!(!labels.times.iter().any(|time| pause.contains(time)), "{kind}");
            assert_eq!(labels.times.is_empty(), kind == "alone", "{kind}");
        }
    }
    assert!(rendered(&sources, "over", 3, 6.0).iter().all(|(_, labels)| labels.times.len() > 2));
}

#[test]
fn recordings_are_played_and_unusable_ones_are_named() {
    const HZ: f32 = 1000.0;
    let folder = tempfile::tempdir().unwrap();
    let mut sources = Sources::new(Repertoire::Pauses);
    assert!(sources.add_non_music(folder.path()).unwrap_err().to_string().contains("holds no audio files"));
    assert!((0..100).all(|index| !sources.clip(7, index, 2.0).name.contains("recorded")));

    let turn = std::f32::consts::TAU * HZ / RATE as f32;
    let tone: Vec<f32> = (0..3 * RATE).map(|index| 0.5 * (turn * index as f32).sin()).collect();
    audio::write_wav(&folder.path().join("brief.wav"), &tone[..1000], RATE).unwrap();
    audio::write_wav(&folder.path().join("quiet.wav"), &vec![0.0; tone.len()], RATE).unwrap();
    audio::write_wav(&folder.path().join("tone.wav"), &tone, RATE).unwrap();
    let dropped: Vec<String> = sources.add_non_music(folder.path()).unwrap().iter().map(ToString::to_string).collect();
    assert!(dropped.len() == 2 && dropped[0].contains("brief.wav") && dropped[1].contains("is silent"), "{dropped:?}");

    for (sound, _) in rendered(&sources, "alone-recorded", 3, 4.0) {
        let cycles = sound.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
        assert!((0.8..1.4).contains(&(cycles as f32 / 4.0 / HZ)), "{cycles}");
    }
}
