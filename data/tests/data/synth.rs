use crate::parsers::{damaged, seeded};
use ictus_data::synth::{RATE, Sources, midi};
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use proptest::prelude::*;

/// A waltz of drum hits, `ticks` apart at 96 ticks a beat.
fn waltz(ticks: u32) -> Vec<u8> {
    let event = |delta: u32, kind| TrackEvent { delta: delta.into(), kind };
    let hit = |delta, key: u8, velocity: u8| {
        event(
            delta,
            TrackEventKind::Midi {
                channel: 9.into(),
                message: MidiMessage::NoteOn { key: key.into(), vel: velocity.into() },
            },
        )
    };
    let mut track = vec![event(0, TrackEventKind::Meta(MetaMessage::TimeSignature(3, 2, 24, 8)))];
    track.extend(
        (0..180)
            .map(|beat| (if beat % 3 == 0 { 36 } else { 38 }, if beat % 3 == 0 { 120 } else { 80 }))
            .flat_map(|(key, velocity)| [hit(0, key, velocity), hit(ticks, key, 0)]),
    );
    let mut bytes = Vec::new();
    Smf { header: Header::new(Format::SingleTrack, Timing::Metrical(96.into())), tracks: vec![track] }
        .write_std(&mut bytes)
        .unwrap();
    bytes
}

#[test]
fn midi_whose_notes_are_off_its_grid_is_refused() {
    assert!(midi::parse(&waltz(96), None).is_ok());
    assert!(midi::parse(&waltz(101), None).is_err());
}

#[test]
fn a_clip_depends_on_its_seed_and_index_alone() {
    let render = |seed, index| Sources::default().clip(seed, index, 4.0).render();
    assert_eq!(render(1, 2), render(1, 2));
    assert_ne!(render(1, 2), render(2, 2));
}

#[test]
fn the_sound_rises_on_the_labels() {
    let mut rises = [0.0; 9];
    for (samples, labels) in (0..12).map(|index| Sources::default().clip(5, index, 8.0).render()) {
        assert!(samples.len() == 8 * RATE as usize && samples.iter().all(|sample| sample.abs() <= 1.0));
        let loudness = |start: f64| {
            (samples[(start * f64::from(RATE)) as usize..][..441]
                .windows(2)
                .map(|pair| (pair[1] - pair[0]).powi(2))
                .sum::<f32>()
                + 1e-6)
                .ln()
        };
        for time in labels.times.iter().filter(|time| (0.2..7.8).contains(*time)) {
            (-4..).zip(&mut rises).for_each(|(shift, rise)| {
                *rise += loudness(time + 0.02 * f64::from(shift)) - loudness(time + 0.02 * f64::from(shift - 1))
            });
        }
    }
    assert!(rises.iter().all(|rise| *rise <= rises[4]), "{rises:?}");
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn damaged_midi_is_read_or_refused_with_a_reason(bytes in damaged(waltz(96), 60)) {
        prop_assert!(midi::parse(&bytes, None).err().is_none_or(|error| !error.to_string().is_empty()));
    }
}
