//! A Standard MIDI File whose quarter notes are the beats and whose bars start on the downbeats.
//!
//! DAWs clamp or refuse a tempo outside 20 to 400 BPM, which would move every later bar. So a pause, and the time before
//! the first beat, are filled with whole or short bars, and a moment that is too short for a quarter is a shorter note.
//! Notes of one length share a tempo event, and each event makes up for the rounding of the one before.

use crate::Beats;
use crate::beats::{DEFAULT_BAR, bar_length};
use ictus_data::Result;
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use std::ops::RangeInclusive;

const TICKS_PER_QUARTER: u32 = 480;
/// The lengths of a quarter, in microseconds, from 400 to 20 BPM, with a little room for rounding.
const PLAYABLE: RangeInclusive<u64> = 150_010..=2_999_990;
/// Time is filled with quarters that are within a half of such a length, and so playable.
const FILLING: RangeInclusive<u64> = 210_000..=1_990_000;
/// MIDI's own default, 120 BPM.
const DEFAULT_QUARTER: u64 = 500_000;
/// The shortest note is a quarter that is halved so many times: a sixty-fourth.
const MOST_HALVINGS: u32 = 4;
/// A time signature holds eight bits of notes, which may be the shortest.
const LONGEST_BAR: usize = 255 >> MOST_HALVINGS;
/// Notes whose lengths differ by no more microseconds than this differ only by rounding.
const SAME_LENGTH: u64 = 1;

/// The other fields of a time signature: the lower figure of quarters as a power of two, and the usual values.
const QUARTER_NOTE: u32 = 2;
const CLOCKS_PER_CLICK: u8 = 24;
const THIRTY_SECONDS_PER_QUARTER: u8 = 8;

/// General MIDI's drum channel, and two of its keys.
const DRUMS: u8 = 9;
const HIGH_WOOD_BLOCK: u8 = 76;
const LOW_WOOD_BLOCK: u8 = 77;
const VELOCITY: u8 = 100;
/// A note with no velocity is the end of one.
const RELEASE: u8 = 0;

/// A beat, or what fills time between beats.
#[derive(Clone, Copy)]
struct Note {
    microseconds: u64,
    /// 0 for a quarter, 1 for an eighth, and so on.
    halvings: u32,
    starts_bar: bool,
    /// `None` where it only fills time.
    key: Option<u8>,
}

impl Note {
    fn new(microseconds: u64, starts_bar: bool, key: Option<u8>) -> Self {
        let is_playable = |&halvings: &u32| microseconds << halvings >= *PLAYABLE.start();
        Self { microseconds, halvings: (0..MOST_HALVINGS).find(is_playable).unwrap_or(MOST_HALVINGS), starts_bar, key }
    }
}

/// The beats as notes, end to end from time zero.
struct Notes {
    all: Vec<Note>,
    usual_quarter: u64,
    usual_bar: usize,
    /// The time of the first beat, if that is too little to fill. The first note then starts at zero, and sounds late.
    first_click: u64,
}

impl Notes {
    fn of(beats: &Beats) -> Self {
        let times: Vec<u64> = beats.times.iter().map(|time| (time * 1e6).round() as u64).collect();
        let usual = beats.bpm.map_or(DEFAULT_QUARTER, |bpm| (60e6 / bpm) as u64);
        let mut notes = Self {
            all: Vec::new(),
            usual_quarter: usual.clamp(*FILLING.start(), *FILLING.end()),
            usual_bar: beats.positions.as_deref().and_then(bar_length).unwrap_or(DEFAULT_BAR).max(1) as usize,
            first_click: 0,
        };
        match times.first() {
            Some(&lead_in) if lead_in << MOST_HALVINGS >= *PLAYABLE.start() => notes.fill(lead_in, 0),
            lead_in => notes.first_click = lead_in.copied().unwrap_or(0),
        }

        let last = beats.grids.last().map_or(notes.usual_quarter, |grid| (grid.period() * 1e6) as u64);
        let mut follows_filling = true;
        for (index, &time) in times.iter().enumerate() {
            let start = if index == 0 { time - notes.first_click } else { time };
            let length = times.get(index + 1).map_or(time + last, |&next| next) - start;
            let position = super::position(beats, index);
            let place = position.map_or(index % notes.usual_bar + 1, |position| position as usize);
            let key = if position == Some(1) { HIGH_WOOD_BLOCK } else { LOW_WOOD_BLOCK };
            let own_length = if length > *PLAYABLE.end() { notes.usual_quarter } else { length };
            notes.all.push(Note::new(own_length, place == 1 || follows_filling, Some(key)));
            follows_filling = own_length < length;
            if follows_filling {
                notes.fill(length - own_length, place);
            }
        }
        notes
    }

    /// Adds equal quarters of about the usual length, in the usual bars, of which `counted` quarters have passed.
    fn fill(&mut self, microseconds: u64, counted: usize) {
        let parts = ((microseconds + self.usual_quarter / 2) / self.usual_quarter).max(1);
        let start_of = |part: u64| microseconds * part / parts;
        for part in 0..parts {
            let starts_bar = (counted + part as usize).is_multiple_of(self.usual_bar);
            self.all.push(Note::new(start_of(part + 1) - start_of(part), starts_bar, None));
        }
    }

    /// Gives each run of equal notes exactly one playable length.
    fn even_out(&mut self) {
        let mut true_end = 0;
        let mut written_end = 0;
        let are_equal = |one: &Note, next: &Note| {
            one.microseconds.abs_diff(next.microseconds) <= SAME_LENGTH && one.halvings == next.halvings
        };
        for run in self.all.chunk_by_mut(are_equal) {
            true_end += run.iter().map(|note| note.microseconds).sum::<u64>();
            let count = run.len() as u64;
            let shortest = PLAYABLE.start().div_ceil(1 << run[0].halvings);
            let microseconds =
                ((true_end.saturating_sub(written_end) + count / 2) / count).clamp(shortest, *PLAYABLE.end());
            written_end += count * microseconds;
            for note in run {
                note.microseconds = microseconds;
            }
        }
    }
}

/// A bar's length as so many of its shortest notes.
#[derive(Clone, Copy, Default, PartialEq)]
struct Signature {
    notes: u32,
    halvings: u32,
}

impl Signature {
    fn of(bar: &[Note]) -> Self {
        let halvings = bar.iter().map(|note| note.halvings).max().unwrap_or(0);
        Self { notes: bar.iter().map(|note| 1 << (halvings - note.halvings)).sum(), halvings }
    }
}

#[derive(Default)]
struct Track {
    events: Vec<TrackEvent<'static>>,
    /// The length of a quarter that the latest tempo event set.
    quarter: u64,
    ticks_since_event: u32,
}

impl Track {
    fn add(&mut self, kind: TrackEventKind<'static>) {
        self.events.push(TrackEvent { delta: self.ticks_since_event.into(), kind });
        self.ticks_since_event = 0;
    }

    fn add_signature(&mut self, Signature { notes, halvings }: Signature) {
        let lower = (QUARTER_NOTE + halvings) as u8;
        let signature = MetaMessage::TimeSignature(notes as u8, lower, CLOCKS_PER_CLICK, THIRTY_SECONDS_PER_QUARTER);
        self.add(TrackEventKind::Meta(signature));
    }

    /// Its tempo if that is new, and a click from `late` microseconds on that lasts for half of what is left.
    fn add_note(&mut self, note: &Note, late: u64) {
        let quarter = note.microseconds << note.halvings;
        if quarter != self.quarter {
            self.quarter = quarter;
            self.add(TrackEventKind::Meta(MetaMessage::Tempo((quarter as u32).into())));
        }
        let ticks = TICKS_PER_QUARTER >> note.halvings;
        let late_ticks = (((late * u64::from(TICKS_PER_QUARTER) + quarter / 2) / quarter) as u32).min(ticks);
        let sounding = (ticks - late_ticks) / 2;
        for (wait, velocity) in [(late_ticks, VELOCITY), (sounding, RELEASE)] {
            self.ticks_since_event += wait;
            if let Some(key) = note.key {
                let message = MidiMessage::NoteOn { key: key.into(), vel: velocity.into() };
                self.add(TrackEventKind::Midi { channel: DRUMS.into(), message });
            }
        }
        self.ticks_since_event += ticks - late_ticks - sounding;
    }
}

pub fn tempo_map(beats: &Beats) -> Result<Vec<u8>> {
    let mut notes = Notes::of(beats);
    notes.even_out();
    let bars: Vec<&[Note]> =
        notes.all.chunk_by(|_, next| !next.starts_bar).flat_map(|bar| bar.chunks(LONGEST_BAR)).collect();
    let mut track = Track::default();
    let mut current = Signature::default();
    let mut late = notes.first_click;
    for (index, bar) in bars.iter().enumerate() {
        let signature = Signature::of(bar);
        // The last bar is cut short by the end of the music, not by a change of meter.
        let is_cut_short =
            index + 1 == bars.len() && signature.halvings == current.halvings && signature.notes < current.notes;
        if signature != current && !is_cut_short {
            current = signature;
            track.add_signature(signature);
        }
        for note in *bar {
            track.add_note(note, std::mem::take(&mut late));
        }
    }
    track.add(TrackEventKind::Meta(MetaMessage::EndOfTrack));

    let header = Header::new(Format::SingleTrack, Timing::Metrical((TICKS_PER_QUARTER as u16).into()));
    let mut bytes = Vec::new();
    Smf { header, tracks: vec![track.events] }.write_std(&mut bytes)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::Random;

    #[test]
    fn every_tempo_is_playable_and_every_click_is_on_time() {
        for seed in 0..200 {
            let random = &mut Random::new(&[seed]);
            let period = random.log_uniform(0.2..2.0);
            let mut times = vec![f64::from(random.log_uniform(1e-4..40.0))];
            for _ in 0..40 {
                let gap = if random.chance(0.1) { random.log_uniform(0.01..100.0) } else { period };
                times.push(times[times.len() - 1] + f64::from(gap));
            }
            let positions = random.chance(0.7).then(|| (2..43).map(|beat| beat % 3 + 1).collect());
            let beats = Beats { times, positions, bpm: Some(60.0 / f64::from(period)), ..Beats::default() };

            let bytes = tempo_map(&beats).unwrap();
            let (mut clicks, mut seconds, mut quarter) = (Vec::new(), 0.0, 0.0);
            for event in &Smf::parse(&bytes).unwrap().tracks[0] {
                seconds += quarter * f64::from(event.delta.as_int()) / 480.0;
                match event.kind {
                    TrackEventKind::Meta(MetaMessage::Tempo(length)) => {
                        quarter = f64::from(length.as_int()) / 1e6;
                        assert!((20.0..=400.0).contains(&(60.0 / quarter)), "seed {seed}: {quarter}");
                    }
                    TrackEventKind::Midi { message: MidiMessage::NoteOn { vel, .. }, .. } if vel > 0 => {
                        clicks.push(seconds)
                    }
                    _ => {}
                }
            }
            assert!(clicks.len() == 41 && (clicks[0] - beats.times[0]).abs() < 0.004, "seed {seed}");
            // A tempo is rounded to a microsecond, and a pause holds up to 500 notes.
            for (index, (click, beat)) in clicks.iter().zip(&beats.times).enumerate().skip(1) {
                assert!((click - beat).abs() < 2.5e-4, "seed {seed}: beat {index} of {:?} is at {click}", beats.times);
            }
        }
    }
}
