//! Where are the beats, if anywhere?
//!
//! Every decoder sees one passage of a [`Salience`] at a time, at most a few minutes of it, and gives rough beat times.
//! What they share is here: `join` cuts and joins windows, `music` is their state of no beat, `breaks` carries the default
//! lattice's grid through a break, and `pins` puts a beat on each of the user's downbeats.

mod acf;
mod bar;
mod breaks;
mod dp;
pub(crate) mod join;
pub mod lattice;
mod music;
mod peaks;
mod phase_matrix;
pub(crate) mod pins;
pub mod rhythm;

use crate::bar_network::Opinion;
use crate::beats::{self, Meter};
use crate::salience::Salience;
use crate::{Activation, Activations, TempoBounds};
use ictus_data::{Error, Labels, Result};
use ictus_model::lattice::{Lattices, Rhythm};
use rayon::prelude::*;
use std::ops::{Range, RangeInclusive};

/// A way to turn activations into beats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoder {
    /// A bar-pointer HMM over position, tempo and meter (Krebs, Böck and Widmer 2015).
    Bar,
    /// A lattice of beats under a learned model of tempo and meter. It is [`Self::LatticeNgram`] for
    /// [`Activation::Reassigned`], and for a model that was given an ARPA file.
    #[default]
    Lattice,
    /// Autocorrelation over the next six seconds: the BeatTracker of Böck and Schedl 2011.
    Acf,
    /// One tempo for the whole piece: their BeatDetector.
    AcfConstant,
    /// A threshold and peak picking.
    Peaks,
    /// The autocorrelation phase matrix (Eck 2007).
    PhaseMatrix,
    /// A comb-filter tempo path and dynamic programming (Davies, Plumbley and Eck 2009).
    Dp,
    /// The lattice in its first form: unit HMMs and an n-gram model (Khadkevich, Fillon, Richard and Omologo 2012).
    LatticeNgram,
}

ictus_data::named!(
    Decoder,
    "decoder",
    [
        Bar = "bar",
        Lattice = "lattice",
        Acf = "acf",
        AcfConstant = "acf-constant",
        Peaks = "peaks",
        PhaseMatrix = "phase-matrix",
        Dp = "dp",
        LatticeNgram = "lattice-ngram"
    ]
);

/// The bar lengths that `bar` and the n-gram lattice consider, unless the user names some.
const USUAL_BARS: [u32; 2] = [3, 4];
/// The bar lengths that the user may name.
const BAR_LENGTHS: RangeInclusive<u32> = 2..=7;
/// Beats nearer than this have been placed on the same peak.
const SAME_PEAK_SECONDS: f64 = 0.002;

/// What a decoder finds in one window.
struct Found {
    labels: Labels,
    /// From a decoder that finds a meter without downbeats.
    meter: Option<Meter>,
}

/// The beats of a recording, before they are counted in bars.
pub(crate) struct Decoded {
    /// The decoder's own, with places in the bar if it finds them in the same search.
    pub found: Labels,
    /// Whether the bars are to be counted by the downbeat activation.
    pub leaves_bars: bool,
    /// From a decoder that finds a meter without downbeats.
    pub meter: Option<Meter>,
    /// From a model that has a bar network.
    pub opinions: Vec<Opinion>,
}

/// The two forms of the lattice.
enum Learned<'a> {
    Rhythm(&'a Rhythm),
    Ngrams(Box<lattice::Search<'a>>),
}

/// A decoder with its settings.
#[derive(Clone, Debug)]
pub struct Decoding {
    pub decoder: Decoder,
    pub tempo: TempoBounds,
    /// Empty for the decoder's own choice.
    pub beats_per_bar: Vec<u32>,
    pub meter_maps: bool,
    /// How many of the reassigned features the lattice observes.
    pub dimensions: usize,
}

impl Default for Decoding {
    fn default() -> Self {
        Self {
            decoder: Decoder::default(),
            tempo: TempoBounds::default(),
            beats_per_bar: Vec::new(),
            meter_maps: true,
            dimensions: 3,
        }
    }
}

impl Decoding {
    pub fn validate(&self) -> Result<()> {
        if let Some(beats) = self.beats_per_bar.iter().find(|beats| !BAR_LENGTHS.contains(*beats)) {
            return Err(Error::invalid(format!("{beats} beats a bar is outside 2 to 7")));
        }
        if !(1..=3).contains(&self.dimensions) {
            return Err(Error::invalid(format!(
                "the reassigned features have 1, 2 or 3 dimensions, not {}",
                self.dimensions
            )));
        }
        Ok(())
    }

    /// `downbeats` are the user's, in order.
    pub(crate) fn decode(
        &self,
        activations: &Activations,
        salience: &Salience,
        downbeats: &[f64],
        lattices: &Lattices,
    ) -> Result<Decoded> {
        let learned = self.learned(salience, lattices)?;
        let has_bars = match &learned {
            Some(Learned::Ngrams(search)) => search.finds_downbeats(salience),
            _ => self.decoder == Decoder::Bar && salience.downbeat.is_some(),
        };

        // Picked peaks keep no time, which a bar network takes for the absence of music.
        let bar_network = activations.bar_network.as_ref().filter(|_| self.decoder != Decoder::Peaks);

        // Each passage is decoded apart, so a song on an album is tracked as it is alone.
        let mut all = Labels { times: Vec::new(), positions: has_bars.then(Vec::new) };
        let mut meters = Vec::new();
        let mut opinions = Vec::new();
        for passage in salience.passages(self.tempo) {
            let is_whole = matches!(self.decoder, Decoder::AcfConstant | Decoder::Peaks);
            let windows = if is_whole { vec![passage] } else { join::windows(passage, salience.rate) };
            let parts: Vec<Found> =
                windows.into_par_iter().map(|window| self.decode_window(salience, window, learned.as_ref())).collect();
            let passage_meters: Vec<Meter> = parts.iter().filter_map(|part| part.meter).collect();
            let joined = parts.into_iter().map(|part| part.labels).reduce(join::join).unwrap_or_default();
            let heard = bar_network.map(|network| network.opinions(&joined.times, salience.rate)).unwrap_or_default();
            let is_music = music::beats_in_music(salience, &joined.times, &heard, downbeats);
            opinions.extend(heard);
            let labels = join::select(&joined, |beat| is_music[beat]);
            if labels.times.is_empty() {
                continue;
            }
            all.times.extend(labels.times);
            if let Some(positions) = &mut all.positions {
                positions.extend(labels.positions.into_iter().flatten());
            }
            meters.extend(passage_meters);
        }

        // A break can be long enough to part two passages, or lie across two windows.
        let is_rhythm = matches!(learned, Some(Learned::Rhythm(_)));
        if is_rhythm {
            all.times = breaks::carry_grid(all.times, salience);
        }

        // Placing beats on peaks can take one past the end, or onto its neighbour.
        all = join::select(&all, |index| {
            let is_distinct = index == 0 || all.times[index] > all.times[index - 1] + SAME_PEAK_SECONDS;
            is_distinct && all.times[index] <= activations.seconds
        });

        Ok(Decoded {
            found: all,
            leaves_bars: is_rhythm && salience.downbeat.is_some(),
            meter: beats::most_common(meters),
            opinions,
        })
    }

    /// The bar lengths that may be counted; empty for any.
    pub(crate) fn bar_lengths(&self) -> &[u32] {
        match self.decoder {
            Decoder::Bar | Decoder::LatticeNgram if self.beats_per_bar.is_empty() => &USUAL_BARS,
            _ => &self.beats_per_bar,
        }
    }

    /// What the decoder needs of the model, if it is a lattice.
    fn learned<'a>(&'a self, salience: &Salience, lattices: &'a Lattices) -> Result<Option<Learned<'a>>> {
        // Only the paper's form observes the paper's features.
        let suits_ngrams = lattices.prefers_ngrams || salience.kind == Activation::Reassigned;
        let ngrams =
            || lattice::Search::choose(salience, lattices, self).map(|search| Learned::Ngrams(Box::new(search)));
        let rhythm = || Learned::Rhythm(lattices.rhythm());
        Ok(match self.decoder {
            Decoder::Lattice if suits_ngrams => Some(ngrams().unwrap_or_else(|_| rhythm())),
            Decoder::Lattice => Some(rhythm()),
            Decoder::LatticeNgram => Some(ngrams()?),
            _ => None,
        })
    }

    /// The beats of some frames of `salience`, on their peaks, in seconds from the start of the whole.
    fn decode_window(&self, salience: &Salience, window: Range<usize>, learned: Option<&Learned<'_>>) -> Found {
        let offset = window.start as f64 / salience.rate;
        let mut found = self.run_decoder(&salience.slice(window), learned);
        for time in &mut found.labels.times {
            *time = salience.nearest_peak(*time + offset);
        }
        found
    }

    fn run_decoder(&self, salience: &Salience, learned: Option<&Learned<'_>>) -> Found {
        let without_bars = |times| Labels { times, positions: None };
        let labels = match self.decoder {
            Decoder::Bar => bar::decode(salience, self.tempo, &self.beats_per_bar),
            Decoder::Lattice | Decoder::LatticeNgram => {
                match learned.expect("a lattice is given what it has learned") {
                    Learned::Rhythm(rhythm) => {
                        without_bars(rhythm::decode(salience, self.tempo, &self.beats_per_bar, rhythm))
                    }
                    Learned::Ngrams(search) => search.decode(salience),
                }
            }
            Decoder::Acf => without_bars(acf::track(salience, self.tempo)),
            Decoder::AcfConstant => without_bars(acf::detect(salience, self.tempo)),
            Decoder::Peaks => without_bars(peaks::pick(salience, self.tempo)),
            Decoder::Dp => without_bars(dp::decode(salience, self.tempo)),
            Decoder::PhaseMatrix => {
                let (times, meter) = phase_matrix::decode(salience, self.tempo, self.meter_maps, &self.beats_per_bar);
                return Found { labels: without_bars(times), meter };
            }
        };
        Found { labels, meter: None }
    }
}
