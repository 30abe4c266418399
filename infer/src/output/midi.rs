//! A Standard MIDI File whose quarter notes are the beats and whose bars start on the downbeats.
//!
//! The time before the first beat is a bar of its own, and so is a pickup. Each quarter has its own
//! tempo, taken from times rounded to microseconds, so that rounding does not add up.

use crate::Beats;
use ictus_data::Result;
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

const TICKS: u16 = 480;
/// A tempo event holds 24 bits of microseconds.
const LONGEST_QUARTER: u64 = 0xff_ffff;
const LONGEST_BAR: usize = 255;
/// General MIDI's wood blocks, on its drum channel.
const KEYS: [u8; 2] = [77, 76];
const DRUMS: u8 = 9;

struct Quarter {
    microseconds: u64,
    starts_bar: bool,
    /// Whether it is a downbeat; `None` where it only fills time.
    click: Option<bool>,
}

fn quarters(beats: &Beats) -> Vec<Quarter> {
    let times: Vec<u64> = beats.times.iter().map(|time| (time * 1e6).round() as u64).collect();
    let usual = beats.bpm.map_or(500_000, |bpm| (60e6 / bpm) as u64).clamp(1, LONGEST_QUARTER / 2);
    let mut quarters = Vec::new();
    let mut add = |length: u64, parts: u64, starts_bar: bool, click: Option<bool>| {
        let quarter = |part: u64| Quarter {
            microseconds: length * (part + 1) / parts - length * part / parts,
            starts_bar: starts_bar && part == 0,
            click: click.filter(|_| part == 0),
        };
        quarters.extend((0..parts).map(quarter));
    };
    if let Some(&lead) = times.first().filter(|&&lead| lead >= 500) {
        add(lead, ((lead + usual / 2) / usual).max(1), true, None);
    }
    for (index, &time) in times.iter().enumerate() {
        let length = times.get(index + 1).map_or(usual, |next| next - time).max(1);
        let downbeat = beats.positions.as_ref().map(|positions| positions[index] == 1);
        add(
            length,
            length.div_ceil(LONGEST_QUARTER),
            index == 0 || downbeat.unwrap_or(index % 4 == 0),
            Some(downbeat == Some(true)),
        );
    }
    quarters
}

pub fn tempo_map(beats: &Beats) -> Result<Vec<u8>> {
    let quarters = quarters(beats);
    let bars: Vec<&[Quarter]> =
        quarters.chunk_by(|_, next| !next.starts_bar).flat_map(|bar| bar.chunks(LONGEST_BAR)).collect();
    let (mut events, mut signature, mut delta) = (Vec::new(), 0, 0);
    let mut emit = |delta: &mut u32, kind| events.push(TrackEvent { delta: std::mem::take(delta).into(), kind });
    for (index, bar) in bars.iter().enumerate() {
        // The last bar is cut short by the end of the music, not by a change of meter.
        if bar.len() > signature || (bar.len() < signature && index + 1 < bars.len()) {
            signature = bar.len();
            emit(&mut delta, TrackEventKind::Meta(MetaMessage::TimeSignature(signature as u8, 2, 24, 8)));
        }
        for quarter in *bar {
            emit(&mut delta, TrackEventKind::Meta(MetaMessage::Tempo((quarter.microseconds as u32).into())));
            for velocity in [100, 0] {
                if let Some(downbeat) = quarter.click {
                    let message = MidiMessage::NoteOn { key: KEYS[usize::from(downbeat)].into(), vel: velocity.into() };
                    emit(&mut delta, TrackEventKind::Midi { channel: DRUMS.into(), message });
                }
                delta += u32::from(TICKS / 2);
            }
        }
    }
    emit(&mut delta, TrackEventKind::Meta(MetaMessage::EndOfTrack));
    let mut bytes = Vec::new();
    Smf { header: Header::new(Format::SingleTrack, Timing::Metrical(TICKS.into())), tracks: vec![events] }
        .write_std(&mut bytes)?;
    Ok(bytes)
}
