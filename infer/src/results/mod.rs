//! Decoded beats to results that can be used as they are. Everything here works on beats and activations, and so with
//! any decoder.
//!
//! 1. `music` drops the beats where there is no music.
//! 2. `heard` cuts the rest at their pauses, and says how clear each is.
//! 3. `clicks` finds the stretches that lie on an exact grid, and `sections` those of one tempo, phase and meter.
//! 4. `corrections` puts the user's downbeats into the evidence, which is then decoded again.
//! 5. `grids` replaces the beats by grids: the clicks' own, and those that `follow` free playing. `counts` gives them
//!    even bars. A loop's one grid comes from `loops`, without a decoder, on the evidence of its `repeats`.
//! 6. `describe` gives each section its tempo and meter, and its [`confidence`].
//! 7. `gaps` warns of sound that is left without beats.

mod clicks;
pub mod confidence;
mod confidence_weights;
mod corrections;
mod counts;
mod describe;
mod follow;
mod gaps;
mod grids;
mod heard;
mod loops;
mod music;
mod repeats;
mod sections;

use crate::beats::DEFAULT_BAR;
use crate::line::{self, Line};
use crate::pulse::Pulse;
use crate::{Activations, Beats, Decoding, grid};
use clicks::Click;
use corrections::Correction;
use describe::Outline;
use grids::Layout;
use heard::Heard;
use ictus_data::{Error, Labels, Result};
use ictus_model::lattice::Lattices;
use sections::Span;
use std::ops::RangeInclusive;

/// How far a grid may be from a beat, in seconds, unless the user says otherwise.
pub const DEFAULT_GRID_TOLERANCE: f64 = 0.025;
const GRID_TOLERANCES: RangeInclusive<f64> = 0.002..=0.1;
/// One even grid does not fit if this share of the evidence is so far from it.
const MISFIT_SHARE: f64 = 0.05;
const MISFIT_SECONDS: f64 = 0.05;

/// What the beats are made into.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Shape {
    /// They stay as they are decoded.
    #[default]
    Free,
    /// One even grid, whether it fits or not.
    Constant,
    /// The fewest grids that stay within so many seconds of them.
    Grids { tolerance: f64 },
    /// The recording is a whole number of bars.
    Loop,
}

/// A decoder, with what the user knows and wants.
#[derive(Clone, Debug, Default)]
pub struct Tracking {
    pub decoding: Decoding,
    pub shape: Shape,
    /// Times at which a bar starts, in seconds and in order.
    pub downbeats: Vec<f64>,
}

/// Beats without a pause, and what was found in them.
struct Piece<'a> {
    heard: Heard<'a>,
    clicks: Vec<Click>,
    spans: Vec<Span>,
}

impl<'a> Piece<'a> {
    fn all(pulse: &'a Pulse, labels: &'a Labels) -> Vec<Self> {
        let piece = |heard: Heard<'a>| {
            let clicks = clicks::find(&heard, DEFAULT_GRID_TOLERANCE);
            let spans = sections::find(&heard, &clicks);
            Self { heard, clicks, spans }
        };
        Heard::pieces(pulse, labels).into_iter().map(piece).collect()
    }
}

/// A decoder's beats in music, with the pulse that it read.
struct Decoded {
    beats: Beats,
    labels: Labels,
    pulse: Pulse,
}

impl Tracking {
    pub fn validate(&self) -> Result<()> {
        if let Shape::Grids { tolerance } = self.shape
            && !GRID_TOLERANCES.contains(&tolerance)
        {
            let (least, most) = GRID_TOLERANCES.into_inner();
            return Err(Error::invalid(format!("a grid tolerance of {tolerance} s is outside {least} to {most} s")));
        }
        if let Some(time) = self.downbeats.iter().find(|time| !(0.0..f64::INFINITY).contains(*time)) {
            return Err(Error::invalid(format!("a downbeat is at zero seconds or later, not at {time}")));
        }
        self.decoding.validate()
    }

    pub fn track(&self, activations: &Activations, lattices: &Lattices) -> Result<Beats> {
        let seconds = activations.seconds;
        if let Some(time) = self.downbeats.iter().find(|&&time| time > seconds) {
            return Err(Error::invalid(format!("the downbeat at {time} s is after the end, at {seconds:.3} s")));
        }
        if self.shape == Shape::Loop {
            return self.track_loop(activations);
        }

        let mut decoded = self.decode(activations, lattices)?;
        let mut warnings = std::mem::take(&mut decoded.beats.warnings);
        let corrections = self.corrections(&decoded, seconds, &mut warnings);
        // The confidence rests on what was heard, and not on what was put in.
        let mut heard_pulse = None;
        if !corrections.is_empty() {
            heard_pulse = Some(decoded.pulse);
            decoded = self.decode(&corrections::evidence(activations, &corrections), lattices)?;
            corrections::enforce(&mut decoded.labels, &corrections);
        }

        let Decoded { beats, labels, pulse } = decoded;
        let outline = match self.shape {
            Shape::Constant => constant(&pulse, &labels, &corrections, seconds, &mut warnings),
            Shape::Grids { tolerance } => on_grids(&pulse, &labels, &corrections, tolerance, seconds),
            Shape::Free | Shape::Loop => Outline::of_pieces(labels.clone(), &Piece::all(&pulse, &labels)),
        };
        let decoded_times = beats.times.clone();
        let mut beats = outline.describe(Beats { warnings, ..beats }, heard_pulse.as_ref().unwrap_or(&pulse));
        beats.warnings.extend(gaps::warnings(activations, &decoded_times, &beats.times));
        Ok(beats)
    }

    fn decode(&self, activations: &Activations, lattices: &Lattices) -> Result<Decoded> {
        let beats = self.decoding.decode(activations, lattices)?;
        let pulse = Pulse::new(activations);
        Ok(Decoded { labels: music::select(beats.labels(), activations), beats, pulse })
    }

    fn corrections(&self, decoded: &Decoded, seconds: f64, warnings: &mut Vec<String>) -> Vec<Correction> {
        if self.downbeats.is_empty() {
            return Vec::new();
        }
        let usual_bar = match self.decoding.beats_per_bar[..] {
            [only] => only,
            _ => DEFAULT_BAR,
        };
        corrections::plan(&Piece::all(&decoded.pulse, &decoded.labels), &self.downbeats, usual_bar, seconds, warnings)
    }

    fn track_loop(&self, activations: &Activations) -> Result<Beats> {
        let pulse = Pulse::new(activations);
        let duration = activations.seconds;
        let mut warnings = activations.warnings.clone();
        let downbeat = self.downbeats.first().copied().unwrap_or(0.0);
        let grid = loops::grid(&pulse, duration, downbeat, &self.decoding, &mut warnings)?;
        let grids = Vec::from_iter(grid);
        let outline = Outline::even(grids::labels(&grids)).with_grids(grids);
        Ok(outline.describe(Beats { duration, warnings, ..Beats::default() }, &pulse))
    }
}

/// One even grid, with a warning if the beats do not keep to it.
fn constant(
    pulse: &Pulse,
    labels: &Labels,
    corrections: &[Correction],
    seconds: f64,
    warnings: &mut Vec<String>,
) -> Outline {
    let mut even = grid::constant(labels, seconds);
    // One grid has one count, so only one correction can hold.
    if let (Some(correction), Some(positions)) = (corrections.first(), &mut even.positions)
        && !even.times.is_empty()
    {
        let beats_per_bar = crate::beats::bar_length(positions).unwrap_or(DEFAULT_BAR);
        let count = counts::Count::from_downbeat(heard::nearest(&even.times, correction.downbeat), beats_per_bar);
        *positions = (0..even.times.len()).map(|beat| count.position(beat)).collect();
    }
    if even.times.len() >= 2 {
        let line = Line::robust(&line::counted(&even.times));
        let heard = Heard::new(pulse, labels, 0..labels.times.len());
        let misses = (0..labels.times.len()).filter(|&beat| line.offset(labels.times[beat]).abs() > MISFIT_SECONDS);
        let objections: Vec<f64> = misses.map(|beat| heard.objection(beat, &line)).collect();
        let evidence: f64 = heard.clarity.iter().map(|clarity| clarity * clarity).sum();
        if objections.iter().sum::<f64>() > MISFIT_SHARE * evidence {
            warnings.push(format!(
                "one grid does not fit: {} of {} beats are more than {:.0} ms from it; --grid follows them",
                objections.len(),
                labels.times.len(),
                1e3 * MISFIT_SECONDS
            ));
        }
    }
    Outline::even(even)
}

/// The fewest grids that stay on the beats.
fn on_grids(pulse: &Pulse, labels: &Labels, corrections: &[Correction], tolerance: f64, seconds: f64) -> Outline {
    let downbeats: Vec<f64> = corrections.iter().map(|correction| correction.downbeat).collect();
    let pieces = Piece::all(pulse, labels);
    let mut grids = Vec::new();
    for Piece { heard, .. } in &pieces {
        let layout = Layout::new(heard, &clicks::find(heard, tolerance), tolerance, seconds);
        grids.extend(layout.with_bars(heard, &downbeats));
    }
    let lines = if grids.is_empty() { labels.clone() } else { grids::labels(&grids) };
    Outline::of_pieces(lines, &pieces).with_grids(grids)
}
