//! Sections, grids, loops and corrections.

use crate::support::*;
use ictus::{Activation, Activations, Beats, Decoder, Format, Options};
use midly::{MetaMessage, Smf, TrackEventKind};

fn decode(activations: &Activations, change: impl FnOnce(&mut Options)) -> Beats {
    tracker(change).decode(activations).unwrap()
}

fn on_grids(song: &Song) -> Beats {
    decode(&song.activations(), |options| options.grid = true)
}

/// One song, and then another.
fn then(mut first: Song, second: Song) -> Song {
    first.times.extend(second.times);
    first.positions.extend(second.positions);
    Song { seconds: second.seconds, ..first }
}

/// So many beats from a downbeat at `start`.
fn bars(bpm: f64, start: f64, beats: u32) -> Song {
    Song::steady(bpm, start, start + (f64::from(beats) - 0.5) * 60.0 / bpm + 0.1)
}

/// Each beat moved by up to `seconds`, as a network's are.
fn jittered(mut song: Song, seconds: f64) -> Song {
    let mut random = fastrand::Rng::with_seed(1);
    song.times.iter_mut().for_each(|time| *time += seconds * (2.0 * random.f64() - 1.0));
    song
}

/// The tempo swings by `depth` of itself, once in about `cycle` seconds.
fn swaying(mut song: Song, depth: f64, cycle: f64) -> Song {
    let radians_a_second = std::f64::consts::TAU / cycle;
    let start = song.times[0];
    song.times
        .iter_mut()
        .for_each(|time| *time += depth / radians_a_second * ((*time - start) * radians_a_second).sin());
    Song { seconds: song.seconds + depth / radians_a_second, ..song }
}

fn largest_error(song: &Song, beats: &Beats) -> f64 {
    assert_eq!(beats.times.len(), song.times.len());
    beats.times.iter().zip(&song.times).map(|(found, time)| (found - time).abs()).fold(0.0, f64::max)
}

/// The number of tempo events in the MIDI file, and the times of its clicks.
fn midi(beats: &Beats) -> (usize, Vec<f64>) {
    let bytes = Format::Midi.encode("a".as_ref(), beats).unwrap();
    let (mut events, mut clicks, mut seconds, mut quarter) = (0, Vec::new(), 0.0, 0.5);
    for event in &Smf::parse(&bytes).unwrap().tracks[0] {
        seconds += quarter * f64::from(event.delta.as_int()) / 480.0;
        match event.kind {
            TrackEventKind::Meta(MetaMessage::Tempo(microseconds)) => {
                quarter = f64::from(microseconds.as_int()) / 1e6;
                events += 1;
            }
            TrackEventKind::Midi { message: midly::MidiMessage::NoteOn { vel, .. }, .. } if vel > 0 => {
                clicks.push(seconds)
            }
            _ => {}
        }
    }
    (events, clicks)
}

fn occurrences(format: Format, beats: &Beats, text: &str) -> usize {
    String::from_utf8(format.encode("a.wav".as_ref(), beats).unwrap()).unwrap().matches(text).count()
}

#[test]
fn an_album_has_a_section_for_each_song_and_the_tempo_that_holds_longest() {
    let album = then(then(bars(140.0, 0.3, 64), bars(128.0, 30.0, 96)), bars(140.0, 78.0, 64));
    let beats = decode(&album.activations(), |_| {});
    let tempi: Vec<f64> = beats.sections.iter().map(|section| (section.bpm * 100.0).round() / 100.0).collect();
    assert_eq!(tempi, [140.0, 128.0, 140.0]);
    assert!((beats.bpm.unwrap() - 140.0).abs() < 0.005);
    for (section, start) in beats.sections.iter().zip([0.3, 30.0, 78.0]) {
        assert!(section.steady && (section.start - start).abs() < 3.0 && section.meter == beats.meter, "{section:?}");
    }
}

#[test]
fn the_silence_between_two_songs_has_no_beats_and_no_section() {
    let album = then(bars(128.0, 0.3, 32), bars(140.0, 18.0, 32));
    let beats = tracker(|options| options.grid = true).track_samples(&album.samples(RATE), RATE, 1).unwrap();
    assert!(!beats.times.iter().any(|time| (15.5..17.9).contains(time)), "{:?}", beats.times);
    let [first, second] = beats.sections[..] else { panic!("{:?}", beats.sections) };
    assert!(first.end < 16.0 && (second.start - 18.0).abs() < 0.02 && beats.grids.len() == 2, "{:?}", beats.sections);
}

#[test]
fn beats_in_the_silence_between_the_clicks_of_a_metronome_are_kept() {
    let click = |index: usize| (index as f32).sin() * (-((index % RATE as usize) as f32) / 100.0).exp();
    let samples: Vec<f32> = (0..20 * RATE as usize).map(click).collect();
    for bpm in [120.0, 180.0] {
        let beats = tracker(|options| options.bpm = Some(bpm)).track_samples(&samples, RATE, 1).unwrap();
        assert!(beats.times.len() as f64 > 17.0 * bpm / 60.0, "{:?}", beats.times);
    }
}

#[test]
fn rendered_pauses_lose_their_beats_and_the_music_keeps_its_own() {
    let folder = Folder::new();
    folder.run("synth -o clips --repertoire pauses --seed 1819 --count 10 --seconds 20");
    let built_in = ictus::Model::built_in().inner().clone();
    built_in.unrefined(&built_in.features).write(&folder.path("members")).unwrap();
    // Beats in and outside the music: from the sound, then from the members' saved activations, which keep them all.
    let mut counts = [[0; 2]; 2];
    for entry in std::fs::read_dir(folder.path("clips")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let Some(stem) = name.strip_suffix(".wav") else { continue };
        let truth = times(&folder.text(&format!("clips/{stem}.beats")));
        folder.run(&format!("activations clips/{name} -o a.npy --model members --force"));
        for (counts, input) in counts.iter_mut().zip([format!("clips/{name}"), "a.npy".to_owned()]) {
            for time in times(&folder.run(&format!("track {input}"))) {
                counts[usize::from(truth.iter().all(|beat| (beat - time).abs() > 1.0))] += 1;
            }
        }
    }
    let [[in_music, outside], [all_in_music, all_outside]] = counts;
    assert!(2 * outside < all_outside && 10 * in_music > 8 * all_in_music, "{counts:?}");
}

#[test]
fn a_mix_is_cut_at_a_small_step_of_tempo_and_a_song_at_a_lasting_change_of_meter() {
    let mix = then(bars(126.0, 0.3, 128), bars(127.0, 0.3 + 128.0 * 60.0 / 126.0, 128));
    let suite = then(bars(120.0, 0.5, 64), bars(120.0, 32.5, 60).in_bars(3, 1));
    let describe = |song: Song| -> Vec<String> {
        let beats = decode(&jittered(song, 0.004).activations(), |_| {});
        beats.sections.iter().map(|section| format!("{:.1} {}", section.bpm, section.meter.unwrap())).collect()
    };
    assert_eq!(describe(mix), ["126.0 4/4", "127.0 4/4"]);
    assert_eq!(describe(suite), ["120.0 4/4", "120.0 3/4"]);
}

#[test]
fn a_band_is_steady_and_rubato_is_not() {
    let steadiness = |song: Song| -> Vec<bool> {
        decode(&jittered(song, 0.008).activations(), |_| {}).sections.iter().map(|section| section.steady).collect()
    };
    let rubato = || swaying(bars(90.0, 0.5, 60), 0.2, 9.0);
    assert_eq!(steadiness(swaying(bars(110.0, 0.5, 300), 0.02, 50.0)), [true]);
    assert_eq!(steadiness(rubato()), [false]);
    assert_eq!(steadiness(then(rubato(), bars(100.0, 40.7, 100))), [false, true]);
}

#[test]
fn a_click_gets_one_grid_whose_tempo_is_round_only_if_it_is() {
    for bpm in [124.0, 173.9, 127.97, 87.5, 99.99] {
        let song = Song::steady(bpm, 0.31, 180.0).in_bars(4, 3);
        let beats = on_grids(&jittered(song.clone(), 0.008));
        let [grid] = beats.grids[..] else { panic!("{:?}", beats.grids) };
        assert!((grid.bpm - bpm).abs() < 1e-9 && beats.bpm == Some(grid.bpm), "{} for {bpm}", grid.bpm);
        assert!(largest_error(&song, &beats) < 0.002 && beats.positions == Some(song.positions));

        // The time before the first beat has a tempo of its own.
        let (events, clicks) = midi(&beats);
        assert!(events == 2 && clicks.iter().zip(&beats.times).all(|(click, time)| (click - time).abs() < 5e-4));
        assert_eq!(occurrences(Format::Rekordbox, &beats, "<TEMPO "), 1);
        assert_eq!(occurrences(Format::Traktor, &beats, "<GRID "), 1);
    }
}

#[test]
fn a_grid_passes_over_strays_and_a_vague_break() {
    let song = Song::steady(126.0, 0.2, 90.0);
    let mut heard = song.clone();
    heard.times[20] += 0.04;
    heard.times[21] += 0.04;
    // For 30 beats, the evidence is weak and has another tempo.
    let mut rows = heard.activations().to_rows();
    let other = Song::steady(139.0, 0.2, 90.0).activations().to_rows();
    for index in 2 * 4000..2 * 5400 {
        rows[index] = 0.3 * other[index];
    }
    let beats = decode(&Activations::new(Activation::Network, &rows, 2, 100.0).unwrap(), |options| options.grid = true);
    assert!(beats.grids.len() == 1 && beats.sections.len() == 1, "{:?}", beats.grids);
    assert!(largest_error(&song, &beats) < 0.002 && beats.positions == Some(song.positions));
}

#[test]
fn an_edit_gets_a_new_anchor_and_the_right_downbeats_after_it() {
    let period = 60.0 / 126.0;
    for (beats_before, extra) in [(80, 0.5), (80, 0.25), (80, -0.3), (79, 0.0), (78, 0.0)] {
        let edit = 0.25 + (f64::from(beats_before) + extra) * period;
        let song = then(bars(126.0, 0.25, beats_before), bars(126.0, edit, 48));
        let beats = on_grids(&song);
        let [first, second] = beats.grids[..] else { panic!("{extra}: {:?}", beats.grids) };
        assert!([first, second].iter().all(|grid| (grid.bpm - 126.0).abs() < 0.005), "{extra}: {:?}", beats.grids);
        assert!((second.start - edit).abs() < 0.005 && first.beats == beats_before as usize, "{extra}: {first:?}");
        let after = |times: Vec<f64>| times.into_iter().filter(|&time| time > edit + 0.1).collect::<Vec<f64>>();
        let downbeats = bars(126.0, edit, 48).times.into_iter().step_by(4).collect();
        assert_eq!(f_measure(&after(downbeats), &after(beats.downbeats())), 1.0, "{beats_before} and {extra}");
        assert_eq!(occurrences(Format::Rekordbox, &beats, "<TEMPO "), 2);
    }
}

#[test]
fn live_playing_gets_the_anchors_that_its_tolerance_needs() {
    let song = jittered(swaying(bars(110.0, 0.5, 300), 0.03, 40.0), 0.003);
    let [narrow, usual, wide] = [0.01, 0.025, 0.08].map(|tolerance| {
        let beats = decode(&song.activations(), |options| {
            options.grid = true;
            options.grid_tolerance = tolerance;
        });
        assert!(largest_error(&song, &beats) < tolerance + 0.001, "{tolerance}");
        assert!(midi(&beats).0 <= beats.grids.len() + 1 && beats.positions.as_ref() == Some(&song.positions));
        beats.grids.len()
    });
    assert!(narrow > usual && usual > wide && usual <= 20, "{narrow}, {usual}, {wide}");
}

#[test]
fn a_constant_tempo_warns_when_one_grid_does_not_fit() {
    let warnings = |song: Song| decode(&song.activations(), |options| options.constant_tempo = true).warnings;
    assert_eq!(warnings(jittered(bars(126.0, 0.25, 128), 0.01)), [""; 0]);
    let edited = then(bars(126.0, 0.25, 80), bars(126.0, 0.25 + 80.5 * 60.0 / 126.0, 48));
    assert!(warnings(edited)[0].starts_with("one grid does not fit"));
}

#[test]
fn a_loop_has_the_tempo_of_its_length_and_no_beat_at_its_end() {
    let folder = Folder::new();
    for (bpm, bars, beats_per_bar) in [(128.0, 1, 4), (174.0, 4, 4), (93.7, 2, 4), (140.0, 16, 4), (108.0, 4, 3)] {
        let seconds = f64::from(bars * beats_per_bar) * 60.0 / bpm;
        let song = Song::steady(bpm, 0.0, seconds).in_bars(beats_per_bar, 1);
        song.write(&folder.path("loop.wav"));
        let found = folder.json("track loop.wav --loop --format json");
        assert!((found["bpm"].as_f64().unwrap() - bpm).abs() < 0.002, "{found}");
        assert!(found["beats"][0] == 0.0 && found["positions"] == serde_json::json!(song.positions), "{found}");
        assert!(found["meter"] == format!("{beats_per_bar}/4") && found["grids"][0]["beats"] == song.times.len());
    }
    assert_eq!(folder.json("track loop.wav --loop --bpm 216 --format json")["bpm"], 216.0);
    Song::steady(120.0, 0.0, 70.0).write(&folder.path("long.wav"));
    folder.fails("track long.wav --loop", "long.wav: 70.000 s is not a loop of 1 to 16 bars at 60 to 200 BPM");
    write_wav(&folder.path("empty.wav"), &[0.0; 10], RATE, 1);
    folder.fails("track empty.wav --loop", "empty.wav: a loop lasts from");
    write_wav(&folder.path("silent.wav"), &[0.0; 2 * RATE as usize], RATE, 1);
    assert_eq!(folder.run("track silent.wav --loop"), "");
}

#[test]
fn one_downbeat_mends_its_whole_section_with_any_decoder() {
    let song = Song::steady(120.0, 0.3, 60.0);
    let activations = song.activations();
    for name in Decoder::NAMES {
        // Given a little late: on the third beat, and then between two beats.
        for (shift, first) in [(0.0, 3), (0.25, 3)] {
            let right = Song::steady(120.0, 0.3 + shift, 60.0).in_bars(4, first);
            let beats = decode(&activations, |options| {
                options.decoder = name.parse().unwrap();
                options.downbeat_at = vec![right.times[62] + 0.03];
            });
            let scores = ["f_measure", "downbeat_f_measure"].map(|measure| right.score(&beats, measure));
            assert!(scores.iter().all(|&score| score > 0.98), "{name}, {shift}: {scores:?}");
        }
    }
}

#[test]
fn in_rubato_a_downbeat_between_beats_leaves_the_other_beats_in_place() {
    let song = swaying(bars(90.0, 0.5, 60), 0.2, 9.0);
    let given = song.times[30] + 0.18;
    let beats = decode(&song.activations(), |options| options.downbeat_at = vec![given]);
    assert!(song.score(&beats, "f_measure") > 0.95, "{:?}", beats.times);
    assert!(beats.downbeats().iter().any(|time| (time - given).abs() < 0.2), "{:?}", beats.downbeats());
}

#[test]
fn a_downbeat_leaves_other_sections_alone_and_a_second_one_counts_afresh() {
    let album = then(bars(128.0, 0.3, 64), bars(100.0, 33.0, 64));
    let downbeats = |given: &[usize], grid: bool| {
        let beats = decode(&album.activations(), |options| {
            options.downbeat_at = given.iter().map(|&beat| album.times[beat]).collect();
            options.grid = grid;
        });
        let starts_bar = |&beat: &usize| beats.downbeats().iter().any(|time| (time - album.times[beat]).abs() < 0.01);
        (4..60).chain(68..124).filter(starts_bar).collect::<Vec<usize>>()
    };
    let every_fourth = |ranges: &[std::ops::Range<usize>]| -> Vec<usize> {
        ranges.iter().flat_map(|range| range.clone().step_by(4)).collect()
    };
    for grid in [false, true] {
        assert_eq!(downbeats(&[101], grid), every_fourth(&[4..60, 69..124]));
        assert_eq!(downbeats(&[101, 22], grid), every_fourth(&[6..60, 69..124]));
    }
    assert_eq!(downbeats(&[9, 32], true), every_fourth(&[5..32, 32..60, 68..124]));
}

#[test]
fn wrong_settings_are_refused_and_a_downbeat_outside_the_music_is_reported() {
    let folder = Folder::with_song();
    folder.fails("track song.wav --downbeat-at 13", "song.wav: the downbeat at 13 s is after the end");
    folder.fails("track song.wav --downbeat-at -1", "zero seconds or later");
    folder.fails("track song.wav --downbeat-at nan", "zero seconds or later");
    folder.fails("track song.wav --grid --grid-tolerance 25", "25 s is outside 0.002 to 0.1 s");
    let song = Song { seconds: 30.0, ..Song::steady(120.0, 0.3, 12.0) };
    let beats = decode(&song.activations(), |options| options.downbeat_at = vec![25.0]);
    assert!(
        beats.warnings[0].contains("no beats near the downbeat at 25 s") && beats.positions == Some(song.positions)
    );
}

#[test]
fn any_evidence_gives_results_that_agree_with_themselves() {
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..120 {
        // Stretches of random tempo, looseness and strength, some of them empty.
        let mut rows = vec![0.0; 2 * random.usize(50..6000)];
        let seconds = rows.len() as f64 / 200.0;
        let mut frame = 0.0;
        while frame < 100.0 * seconds {
            let period = 15.0 + 100.0 * random.f64();
            let looseness = [0.0, 0.03, 0.6][random.usize(..3)];
            let height = [0.0, 0.1, 0.9, 0.9][random.usize(..4)];
            for beat in 0..random.usize(1..50) {
                if let Some(row) = rows.get_mut(2 * frame as usize..2 * frame as usize + 2) {
                    row.copy_from_slice(&[height, if beat % 4 == 0 { height } else { 0.0 }]);
                }
                frame += period * (1.0 + looseness * (random.f64() - 0.5));
            }
        }
        let beats = decode(&Activations::new(Activation::Network, &rows, 2, 100.0).unwrap(), |options| {
            options.decoder = [Decoder::default(), Decoder::Bar, Decoder::Peaks, Decoder::Dp][round % 4];
            options.grid = round % 3 > 0;
            options.constant_tempo = round % 9 == 0;
            let tolerance = [0.002, 0.025, 0.1][random.usize(..3)];
            if options.grid {
                options.grid_tolerance = tolerance;
            }
            options.downbeat_at = (0..random.usize(..3)).map(|_| seconds * random.f64()).collect();
        });
        let Beats { times, sections, grids, .. } = &beats;
        assert!(times.is_sorted_by(|a, b| a < b) && times.iter().all(|time| (0.0..=seconds).contains(time)), "{round}");
        assert!(beats.positions.iter().all(|positions| positions.len() == times.len()), "{round}");
        assert!(sections.is_sorted_by(|one, next| one.end <= next.start), "{round}");
        for section in sections {
            assert!(section.start < section.end && section.bpm.is_finite(), "{round}");
            assert!((0.0..=1.0).contains(&section.confidence), "{round}");
        }
        if round % 3 > 0 {
            let lines =
                grids.iter().flat_map(|grid| (0..grid.beats).map(|beat| grid.start + beat as f64 * 60.0 / grid.bpm));
            assert_eq!(lines.clone().count(), times.len(), "{round}");
            assert!(lines.zip(times).all(|(line, time)| (line - time).abs() < 1e-9), "{round}");
        }
        for format in [Format::Midi, Format::Rekordbox, Format::Traktor] {
            assert!(!format.encode("a".as_ref(), &beats).unwrap().is_empty());
        }
    }
}

#[test]
fn the_json_and_the_plot_show_sections_and_grids() {
    let folder = Folder::with_song();
    let found = folder.json("track song.wav --grid --format json --plot a.svg");
    let section = &found["sections"][0];
    assert!(section["start"] == found["beats"][0] && section["end"].as_f64() > Some(11.8), "{found}");
    assert!(section["bpm"] == 120.0 && section["meter"] == "4/4" && section["steady"] == true, "{found}");
    assert!(section["confidence"] == found["confidence"] && found["grids"][0]["position"] == 1, "{found}");
    assert!(folder.text("a.svg").contains(">120.00 BPM, 4/4, confidence "));
}

#[test]
fn double_the_tempo_keeps_its_bar_lines_on_the_true_beats() {
    let song = Song::steady(100.0, 0.3, 30.0);
    let beats = decode(&song.activations(), |options| options.bpm = Some(200.0));
    let is_true_beat = |time: &f64| song.times.iter().any(|beat| (beat - time).abs() < 0.03);
    assert!(beats.downbeats().len() > 10 && beats.downbeats().iter().all(is_true_beat), "{:?}", beats.downbeats());
}

#[test]
fn a_half_time_part_keeps_the_level_of_its_song() {
    let song = Song::steady(140.0, 0.3, 60.0);
    let kept = |beat: &usize| !(48..72).contains(beat) || beat.is_multiple_of(2);
    let beats: Vec<usize> = (0..song.times.len()).filter(kept).collect();
    let heard = Song {
        times: beats.iter().map(|&beat| song.times[beat]).collect(),
        positions: beats.iter().map(|&beat| song.positions[beat]).collect(),
        ..song.clone()
    };
    assert!(largest_error(&song, &decode(&heard.activations(), |_| {})) < 0.01);
}

#[test]
fn a_song_after_a_pause_counts_its_bars_as_it_does_alone() {
    for first in 1..=4 {
        let album = then(bars(120.0, 0.3, 40), bars(120.0, 26.55, 40).in_bars(4, first));
        let beats = tracker(|options| options.grid = true).track_samples(&album.samples(RATE), RATE, 1).unwrap();
        let second = &beats.positions.as_ref().unwrap()[beats.times.len() - 40..];
        assert_eq!(second, &album.positions[40..], "{first}");
    }
}

#[test]
fn every_given_downbeat_starts_a_bar_whatever_was_heard() {
    let heard = swaying(bars(100.0, 0.5, 90).in_bars(3, 1), 0.1, 11.0);
    let given: Vec<f64> = heard.times.iter().skip(1).step_by(4).copied().collect();
    for grid in [false, true] {
        let beats = decode(&heard.activations(), |options| (options.downbeat_at, options.grid) = (given.clone(), grid));
        let downbeats = beats.downbeats();
        assert!(given.iter().all(|time| downbeats.iter().any(|found| (found - time).abs() < 0.03)), "{downbeats:?}");
    }
}

#[test]
fn a_doubtful_level_is_offered_and_a_clear_one_is_not() {
    let song = Song::steady(86.0, 0.3, 30.0);
    let off_beats = Song::steady(86.0, 0.3 + 30.0 / 86.0, 30.0).in_bars(1000, 2).activations().to_rows();
    let rows: Vec<f32> = song.activations().to_rows().iter().zip(off_beats).map(|(on, off)| on + 0.15 * off).collect();
    let [other] = decode(&Activations::new(Activation::Network, &rows, 2, 100.0).unwrap(), |_| {}).alternatives[..1]
    else {
        panic!()
    };
    assert!((other.bpm - 172.0).abs() < 0.1 && other.chance >= 0.1, "{other:?}");
    assert!(
        decode(&Song::steady(124.0, 0.3, 30.0).activations(), |_| {})
            .alternatives
            .iter()
            .all(|other| other.chance < 0.1)
    );
}
