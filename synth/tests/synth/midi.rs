//! MIDI files as scores.

use ictus_data::Random;
use ictus_synth::midi;
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

pub const TICKS_PER_BEAT: u32 = 96;

/// A waltz on one `channel`, whose notes are `ticks` apart. Its downbeats are lower and louder.
pub fn waltz(channel: u8, ticks: u32) -> Vec<u8> {
    let event = |delta: u32, kind| TrackEvent { delta: delta.into(), kind };
    let note_on = |key: u8, velocity: u8| TrackEventKind::Midi {
        channel: channel.into(),
        message: MidiMessage::NoteOn { key: key.into(), vel: velocity.into() },
    };
    let mut track = vec![event(0, TrackEventKind::Meta(MetaMessage::TimeSignature(3, 2, 24, 8)))];
    for beat in 0..180 {
        let (key, velocity) = if beat % 3 == 0 { (36, 120) } else { (38, 80) };
        track.push(event(0, note_on(key, velocity)));
        track.push(event(ticks, note_on(key, 0)));
    }
    let header = Header::new(Format::SingleTrack, Timing::Metrical((TICKS_PER_BEAT as u16).into()));
    let mut bytes = Vec::new();
    Smf { header, tracks: vec![track] }.write_std(&mut bytes).unwrap();
    bytes
}

#[test]
fn midi_whose_notes_are_off_its_grid_is_refused() {
    assert!(midi::parse(&waltz(9, TICKS_PER_BEAT), None).is_ok());
    assert!(midi::parse(&waltz(9, TICKS_PER_BEAT + 5), None).is_err());
}

#[test]
fn damaged_midi_is_read_or_refused_with_a_reason() {
    let whole = waltz(9, TICKS_PER_BEAT);
    for seed in 0..1000 {
        // A few bytes of the header and the first events are changed, and a third of the files are cut off.
        let random = &mut Random::new(&[seed]);
        let mut bytes = whole.clone();
        for _ in 0..=random.below(4) {
            let any = random.below(256) as u8;
            bytes[random.below(60)] = random.pick(&[any, any, 0, 255]);
        }
        bytes.truncate(random.below(3 * whole.len()));
        if let Err(error) = midi::parse(&bytes, None) {
            assert!(!error.to_string().is_empty(), "seed {seed}");
        }
    }
}
