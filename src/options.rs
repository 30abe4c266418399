//! The settings of a tracker.

mod flags;

pub use flags::{Flag, Stage, Takes};

use crate::{Activation, Decoder, Device, Error, Model, Result};
use ictus_infer::source::EMPHASIS_BANDS;
use ictus_infer::tracking::{DEFAULT_GRID_TOLERANCE, Shape, Tracking};
use ictus_infer::{Decoding, TempoBounds};

/// How a [`Tracker`](crate::Tracker) works. Start from [`Options::default`], and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// `None` for the built-in model.
    pub model: Option<Model>,
    /// How sound becomes evidence of beats.
    pub activation: Activation,
    /// How evidence becomes beats.
    pub decoder: Decoder,
    /// The slowest tempo to consider, from 30 BPM; `None` for the decoder's own limit.
    pub min_bpm: Option<f64>,
    /// The fastest tempo to consider, up to 300 BPM; `None` for the decoder's own limit.
    pub max_bpm: Option<f64>,
    /// The tempo, if it is known to within 8%.
    pub bpm: Option<f64>,
    /// The bar lengths to consider, from 2 to 7. If empty, [`Decoder::Bar`] takes 3 and 4, and
    /// [`Decoder::Lattice`] takes any, and single odd bars too.
    pub beats_per_bar: Vec<u32>,
    /// Replace the beats by the one even grid that fits them best, with a warning if it fits badly.
    pub constant_tempo: bool,
    /// Replace the beats by one even grid at exactly this tempo, with a warning if it drifts from the music.
    pub exact_bpm: Option<f64>,
    /// Replace the beats by the fewest exact grids that stay on them, and list those in
    /// [`Beats::grids`](crate::Beats::grids).
    pub grid: bool,
    /// How far those grids may be from a beat, from 0.002 to 0.1 seconds.
    pub grid_tolerance: f64,
    /// The sound is a loop of 1 to 16 whole bars, whose length gives its tempo and its one grid.
    pub is_loop: bool,
    /// Times in seconds at which a bar starts. Each sets the count of its whole section.
    pub downbeat_at: Vec<f64>,
    /// Track only from this time on, in seconds. Times still count from the recording's start.
    pub start: Option<f64>,
    /// Track only up to this time, in seconds.
    pub end: Option<f64>,
    /// Mark the bars at which a phrase begins, in [`Beats::phrases`](crate::Beats::phrases).
    pub phrases: bool,
    /// Whether a file's tempo tag decides between the tempo that is heard and its half or double. It never does where
    /// a tempo or a limit is given.
    pub use_tags: bool,
    /// Gammatone bands of [`Activation::Emphasis`]: 10, 20 or 40.
    pub emphasis_bands: usize,
    /// What the lattice observes of [`Activation::Reassigned`]: the onset function (1), with fast
    /// chroma variation (2), and with slow as well (3).
    pub reassigned_dimensions: usize,
    /// Whether [`Decoder::PhaseMatrix`] adds evidence from other metrical levels.
    pub meter_maps: bool,
    /// Where the network runs.
    pub device: Device,
}

/// A setting that only some methods use.
struct MethodFlag {
    /// As on the command line.
    name: &'static str,
    /// Whether it differs from its default.
    is_set: bool,
    is_used: bool,
    uses: &'static str,
}

impl Default for Options {
    fn default() -> Self {
        let Decoding { decoder, beats_per_bar, meter_maps, dimensions, .. } = Decoding::default();
        Self {
            model: None,
            activation: Activation::default(),
            decoder,
            min_bpm: None,
            max_bpm: None,
            bpm: None,
            beats_per_bar,
            constant_tempo: false,
            exact_bpm: None,
            grid: false,
            grid_tolerance: DEFAULT_GRID_TOLERANCE,
            is_loop: false,
            downbeat_at: Vec::new(),
            start: None,
            end: None,
            phrases: false,
            use_tags: true,
            emphasis_bands: 20,
            reassigned_dimensions: dimensions,
            meter_maps,
            device: Device::default(),
        }
    }
}

impl Options {
    /// Checks every setting.
    pub(crate) fn tracking(&self) -> Result<Tracking> {
        if !EMPHASIS_BANDS.contains(&self.emphasis_bands) {
            return Err(Error::invalid(format!(
                "the emphasis function has 10, 20 or 40 bands, not {}",
                self.emphasis_bands
            )));
        }
        for flag in self.method_flags().iter().filter(|flag| flag.is_set) {
            self.check_use(flag.name)?;
        }
        let decoding = Decoding {
            decoder: self.decoder,
            tempo: TempoBounds::new(self.min_bpm, self.max_bpm, self.exact_bpm.or(self.bpm))?,
            beats_per_bar: self.beats_per_bar.clone(),
            meter_maps: self.meter_maps,
            dimensions: self.reassigned_dimensions,
        };
        let mut downbeats = self.downbeat_at.clone();
        downbeats.sort_by(f64::total_cmp);
        let part = self.start.or(self.end).map(|_| self.start.unwrap_or(0.0)..self.end.unwrap_or(f64::INFINITY));
        let tracking = Tracking { decoding, shape: self.shape()?, downbeats, part, finds_phrases: self.phrases };
        tracking.validate()?;
        Ok(tracking)
    }

    /// Fails if the methods that are chosen make no use of the flag with this name.
    fn check_use(&self, name: &str) -> Result<()> {
        match self.method_flags().iter().find(|flag| flag.name == name && !flag.is_used) {
            Some(flag) => Err(Error::invalid(format!("--{name} applies only {}", flag.uses))),
            None => Ok(()),
        }
    }

    fn method_flags(&self) -> [MethodFlag; 7] {
        let usual = Self::default();
        let is_lattice = matches!(self.decoder, Decoder::Lattice | Decoder::LatticeNgram);
        [
            MethodFlag {
                name: "bands",
                is_set: self.emphasis_bands != usual.emphasis_bands,
                is_used: self.activation == Activation::Emphasis,
                uses: "to --activation emphasis",
            },
            MethodFlag {
                name: "dimensions",
                is_set: self.reassigned_dimensions != usual.reassigned_dimensions,
                is_used: self.activation == Activation::Reassigned && is_lattice,
                uses: "to --activation reassigned, with a lattice decoder",
            },
            MethodFlag {
                name: "no-meter-maps",
                is_set: !self.meter_maps,
                is_used: self.decoder == Decoder::PhaseMatrix,
                uses: "to --decoder phase-matrix",
            },
            MethodFlag {
                name: "beats-per-bar",
                is_set: !self.beats_per_bar.is_empty(),
                is_used: is_lattice
                    || matches!(self.decoder, Decoder::Bar | Decoder::PhaseMatrix)
                    || !self.downbeat_at.is_empty(),
                uses: "with --downbeat-at, or to a decoder that finds a meter",
            },
            MethodFlag {
                name: "grid-tolerance",
                is_set: self.grid_tolerance != usual.grid_tolerance,
                is_used: self.grid && !self.is_loop,
                uses: "with --grid, and without --loop",
            },
            MethodFlag { name: "phrases", is_set: self.phrases, is_used: !self.is_loop, uses: "without --loop" },
            MethodFlag {
                name: "decoder",
                is_set: self.decoder != usual.decoder,
                is_used: !self.is_loop,
                uses: "without --loop, since a loop's length gives its beats",
            },
        ]
    }

    /// A loop has one even grid, so it suits either of the other two.
    fn shape(&self) -> Result<Shape> {
        match self {
            Self { exact_bpm: Some(_), .. } if self.is_loop || self.grid || self.bpm.is_some() => {
                Err(Error::invalid("--exact-bpm applies only without --bpm, --grid and --loop"))
            }
            Self { exact_bpm: Some(_), .. } => Ok(Shape::Constant { bpm: self.exact_bpm }),
            Self { is_loop: true, .. } => Ok(Shape::Loop),
            Self { grid: true, constant_tempo: true, .. } => Err(Error::invalid(
                "a constant tempo is one grid whether it fits or not; ask for it or for grids, not both",
            )),
            Self { grid: true, .. } => Ok(Shape::Grids { tolerance: self.grid_tolerance }),
            Self { constant_tempo: true, .. } => Ok(Shape::Constant { bpm: None }),
            _ => Ok(Shape::Free),
        }
    }
}
