//! The line of stages from activations to a result. Each answers one question, once.

use crate::bars::{self, Evidence, Known};
use crate::decode::{Decoded, pins};
use crate::describe::{Outline, gaps, levels, phrases};
use crate::grids::{self, constant, loops};
use crate::salience::Salience;
use crate::times::tempo_difference;
use crate::{Activations, Beats, Decoding, TempoBounds, bar_network, sections};
use ictus_data::{Error, Labels, Result};
use ictus_model::lattice::Lattices;
use std::borrow::Cow;
use std::ops::{Range, RangeInclusive};

/// How far a grid may be from a beat, in seconds, unless the user says otherwise.
pub const DEFAULT_GRID_TOLERANCE: f64 = 0.025;
const GRID_TOLERANCES: RangeInclusive<f64> = 0.002..=0.1;
/// A tag names another level of the tempo that was found if it is this near to half or double of it.
const TAG_TOLERANCE: f64 = 0.04;

/// What the beats are made into.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Shape {
    /// They stay as they are decoded.
    #[default]
    Free,
    /// One even grid, whether it fits or not, at exactly this tempo if one is given.
    Constant { bpm: Option<f64> },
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
    /// The seconds that are tracked; `None` for all.
    pub part: Option<Range<f64>>,
    pub finds_phrases: bool,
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
        match &self.part {
            Some(part) if !(0.0..part.end).contains(&part.start) => {
                Err(Error::invalid("a part starts at zero seconds or later, and before its end"))
            }
            Some(_) if self.shape == Shape::Loop => {
                Err(Error::invalid("a loop is a whole file, and has no start or end"))
            }
            _ => self.decoding.validate(),
        }
    }

    pub fn track(&self, activations: &Activations, lattices: &Lattices) -> Result<Beats> {
        let activations = match &self.part {
            Some(part) => Cow::Owned(activations.within(part)?),
            None => Cow::Borrowed(activations),
        };
        let seconds = activations.seconds;
        if let Some(time) = self.downbeats.iter().find(|&&time| time > seconds) {
            return Err(Error::invalid(format!("the downbeat at {time} s is after the end, at {seconds:.3} s")));
        }
        let salience = Salience::new(&activations);
        if self.shape == Shape::Loop {
            return self.track_loop(&activations, &salience, lattices);
        }
        let beats = self.line(&self.decoding, &activations, &salience, lattices)?;

        // A tempo tag is often rough or wrong, so it settles half or double, and nothing finer.
        let tag = activations.tagged_bpm.filter(|_| self.decoding.tempo.is_open());
        let is_tagged = |&level: &f64| tag.is_some_and(|tag| tempo_difference(tag, level) <= TAG_TOLERANCE);
        let tagged_level = beats.bpm.into_iter().flat_map(|bpm| [0.5 * bpm, 2.0 * bpm]).find(is_tagged);
        match tagged_level.and_then(|bpm| TempoBounds::new(None, None, Some(bpm)).ok()) {
            Some(tempo) => self.line(&Decoding { tempo, ..self.decoding.clone() }, &activations, &salience, lattices),
            None => Ok(beats),
        }
    }

    fn line(
        &self,
        decoding: &Decoding,
        activations: &Activations,
        salience: &Salience,
        lattices: &Lattices,
    ) -> Result<Beats> {
        let duration = activations.seconds;
        let tolerance = if let Shape::Grids { tolerance } = self.shape { Some(tolerance) } else { None };

        // Beats: the decoder's, and on the user's downbeats.
        let Decoded { found, leaves_bars, meter, opinions } =
            decoding.decode(activations, salience, &self.downbeats, lattices)?;
        let pinned = pins::apply(found.times.clone(), &self.downbeats, salience, duration);

        // Sections, and the lines of any grids.
        let pieces = sections::split(salience, &pinned.times, tolerance.unwrap_or(DEFAULT_GRID_TOLERANCE));
        let grids = tolerance.map(|tolerance| grids::fit(&pieces, tolerance, duration));
        let times = grids.as_deref().map_or_else(|| pinned.times.clone(), |grids| grids::labels(grids).times);

        // Bars. A decoder's own are counted again if a bar network has added to the evidence.
        let reviewed = salience.reviewed(activations, &opinions);
        let salience = reviewed.as_ref().unwrap_or(salience);
        let evidence = match found.positions {
            Some(_) if reviewed.is_none() => Evidence::Decoded(&found),
            None if !leaves_bars => Evidence::None,
            _ => Evidence::Activation(salience),
        };
        let known = Known { beats_per_bar: decoding.bar_lengths(), downbeats: &pinned.downbeats };
        let labels = Labels { positions: bars::count(&times, &pieces, evidence, known, lattices.rhythm()), times };

        // What is said of them.
        let mut warnings = activations.warnings.clone();
        let stray = |time| format!("there are no beats near the downbeat at {time} s, so it has no effect");
        warnings.extend(pinned.strays.iter().map(stray));
        let outline = if let Some(grids) = grids {
            let with_bars = labels.positions.as_ref().map(|positions| grids::with_bars(&grids, positions));
            Outline::of_pieces(labels, &pieces).with_grids(with_bars.unwrap_or(grids))
        } else if let Shape::Constant { bpm } = self.shape {
            let even = constant::fit(&labels, bpm, pinned.downbeats.first().copied(), duration);
            warnings.extend(constant::misfit(salience, &labels.times, &even.times));
            Outline::even(even)
        } else {
            Outline::of_pieces(labels, &pieces)
        };
        let mut beats =
            outline.describe(Beats { duration, warnings, meter, ..Beats::default() }, salience, lattices.confidence());
        beats.warnings.extend(gaps::warnings(activations, &bar_network::doubted(&opinions), &beats.times));
        if decoding.tempo.is_open() {
            beats.alternatives = levels::alternatives(salience, &beats, lattices.confidence());
        }
        if self.finds_phrases {
            beats.phrases = phrases::starts(activations, &beats);
        }
        Ok(beats)
    }

    /// A loop's length gives its one grid, without a decoder.
    fn track_loop(&self, activations: &Activations, salience: &Salience, lattices: &Lattices) -> Result<Beats> {
        let duration = activations.seconds;
        let mut warnings = activations.warnings.clone();
        let downbeat = self.downbeats.first().copied().unwrap_or(0.0);
        let grids = Vec::from_iter(loops::grid(salience, duration, downbeat, &self.decoding, &mut warnings)?);
        let outline = Outline::even(grids::labels(&grids)).with_grids(grids);
        let mut beats =
            outline.describe(Beats { duration, warnings, ..Beats::default() }, salience, lattices.confidence());
        if self.decoding.tempo.is_open() {
            beats.alternatives = levels::alternatives(salience, &beats, lattices.confidence());
        }
        Ok(beats)
    }
}
