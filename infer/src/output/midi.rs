//! A Standard MIDI File whose quarter notes are the beats and whose bars start on the downbeats.
//!
//! The time before the first beat is a bar of its own, and so is a pickup. Quarters of one length share a
//! tempo event, and each event makes up for the rounding of the one before, so that rounding does not add up.

use crate::Beats;
use crate::beats::DEFAULT_BAR;
use ictus_data::Result;
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

const TICKS_PER_QUARTER: u16 = 480;
/// The lengths of quarters are in microseconds, of which a tempo event holds 24 bits.
const LONGEST_QUARTER: u64 = 0xff_ffff;
/// MIDI's own default, 120 BPM.
const DEFAULT_QUARTER: u64 = 500_000;
/// Less time than this before the first beat gets no bar.
const SHORTEST_LEAD_IN: u64 = 500;
/// A time signature holds eight bits of quarters.
const LONGEST_BAR: usize = 255;
/// Quarters whose lengths differ by no more microseconds than this differ only by rounding.
const SAME_QUARTER: u64 = 1;

/// The other fields of a time signature: its lower figure as a power of two, and their usual values.
const QUARTER_NOTE: u8 = 2;
const CLOCKS_PER_CLICK: u8 = 24;
const THIRTY_SECONDS_PER_QUARTER: u8 = 8;

/// General MIDI's drum channel, and two of its keys.
const DRUMS: u8 = 9;
const HIGH_WOOD_BLOCK: u8 = 76;
const LOW_WOOD_BLOCK: u8 = 77;
const VELOCITY: u8 = 100;
/// A note with no velocity is the end of one.
const RELEASE: u8 = 0;

#[derive(Clone, Copy)]
struct Quarter {
    microseconds: u64,
    starts_bar: bool,
    /// `None` where it only fills time.
    key: Option<u8>,
}

impl Quarter {
    /// Equal parts that add up exactly. The first keeps the bar line and the click.
    fn split(self, parts: u64) -> impl Iterator<Item = Self> {
        let start_of = move |part: u64| self.microseconds * part / parts;
        (0..parts).map(move |part| Self {
            microseconds: start_of(part + 1) - start_of(part),
            starts_bar: self.starts_bar && part == 0,
            key: self.key.filter(|_| part == 0),
        })
    }
}

fn quarters(beats: &Beats) -> Vec<Quarter> {
    let times: Vec<u64> = beats.times.iter().map(|time| (time * 1e6).round() as u64).collect();
    let usual = beats.bpm.map_or(DEFAULT_QUARTER, |bpm| (60e6 / bpm) as u64).clamp(1, LONGEST_QUARTER / 2);
    let mut quarters = Vec::new();

    // The time before the first beat, in quarters of about the usual length.
    if let Some(&lead_in) = times.first()
        && lead_in >= SHORTEST_LEAD_IN
    {
        let parts = ((lead_in + usual / 2) / usual).max(1);
        quarters.extend(Quarter { microseconds: lead_in, starts_bar: true, key: None }.split(parts));
    }

    // One quarter a beat, or several across a pause that is too long for one.
    let last = beats.grids.last().map_or(usual, |grid| ((grid.period() * 1e6) as u64).min(LONGEST_QUARTER));
    for (index, &time) in times.iter().enumerate() {
        let microseconds = times.get(index + 1).map_or(last, |next| next - time).max(1);
        let position = super::position(beats, index);
        let starts_bar = index == 0 || position.map_or(index % DEFAULT_BAR as usize == 0, |position| position == 1);
        let key = if position == Some(1) { HIGH_WOOD_BLOCK } else { LOW_WOOD_BLOCK };
        let quarter = Quarter { microseconds, starts_bar, key: Some(key) };
        quarters.extend(quarter.split(microseconds.div_ceil(LONGEST_QUARTER)));
    }
    quarters
}

/// Gives each run of equal quarters exactly one length.
fn even_out(quarters: &mut [Quarter]) {
    let mut true_end = 0;
    let mut written_end = 0;
    for run in quarters.chunk_by_mut(|one, next| one.microseconds.abs_diff(next.microseconds) <= SAME_QUARTER) {
        true_end += run.iter().map(|quarter| quarter.microseconds).sum::<u64>();
        let count = run.len() as u64;
        let microseconds = ((true_end.saturating_sub(written_end) + count / 2) / count).clamp(1, LONGEST_QUARTER);
        written_end += count * microseconds;
        for quarter in run {
            quarter.microseconds = microseconds;
        }
    }
}

#[derive(Default)]
struct Track {
    events: Vec<TrackEvent<'static>>,
    /// The length of a quarter that the latest tempo event set.
    microseconds: u64,
    ticks_since_event: u32,
}

impl Track {
    fn add(&mut self, kind: TrackEventKind<'static>) {
        self.events.push(TrackEvent { delta: self.ticks_since_event.into(), kind });
        self.ticks_since_event = 0;
    }

    fn add_time_signature(&mut self, quarters: usize) {
        let signature =
            MetaMessage::TimeSignature(quarters as u8, QUARTER_NOTE, CLOCKS_PER_CLICK, THIRTY_SECONDS_PER_QUARTER);
        self.add(TrackEventKind::Meta(signature));
    }

    /// Its tempo if that is new, and a click that lasts for half of it.
    fn add_quarter(&mut self, quarter: &Quarter) {
        if quarter.microseconds != self.microseconds {
            self.microseconds = quarter.microseconds;
            self.add(TrackEventKind::Meta(MetaMessage::Tempo((quarter.microseconds as u32).into())));
        }
        for velocity in [VELOCITY, RELEASE] {
            if let Some(key) = quarter.key {
                let message = MidiMessage::NoteOn { key: key.into(), vel: velocity.into() };
                self.add(TrackEventKind::Midi { channel: DRUMS.into(), message });
            }
            self.ticks_since_event += u32::from(TICKS_PER_QUARTER / 2);
        }
    }
}

pub fn tempo_map(beats: &Beats) -> Result<Vec<u8>> {
    let mut quarters = quarters(beats);
    even_out(&mut quarters);
    let bars: Vec<&[Quarter]> =
        quarters.chunk_by(|_, next| !next.starts_bar).flat_map(|bar| bar.chunks(LONGEST_BAR)).collect();
    let mut track = Track::default();
    let mut signature = 0;
    for (index, bar) in bars.iter().enumerate() {
        // The last bar is cut short by the end of the music, not by a change of meter.
        let is_cut_short = index + 1 == bars.len() && bar.len() < signature;
        if bar.len() != signature && !is_cut_short {
            signature = bar.len();
            track.add_time_signature(signature);
        }
        for quarter in *bar {
            track.add_quarter(quarter);
        }
    }
    track.add(TrackEventKind::Meta(MetaMessage::EndOfTrack));

    let header = Header::new(Format::SingleTrack, Timing::Metrical(TICKS_PER_QUARTER.into()));
    let mut bytes = Vec::new();
    Smf { header, tracks: vec![track.events] }.write_std(&mut bytes)?;
    Ok(bytes)
}
