//! Learning the lattices (Khadkevich, Fillon, Richard and Omologo 2012).
//!
//! - `sentences`, [`language`]: labels to training text, and text to the n-gram model.
//! - `baum_welch`, `statistics`: observations and labels to the units' emissions.
//! - `tuning`: the weights between those two.

mod baum_welch;
pub mod language;
mod sentences;
mod statistics;
mod tuning;

use crate::corpus::Track;
use crate::progress::{Observer, report_work};
use baum_welch::Example;
use ictus_data::{Labels, Result};
use ictus_infer::Source;
use ictus_infer::decode::lattice;
use ictus_infer::pulse::Pulse;
use ictus_model::lattice::{Acoustics, LanguageModel, Lattices};
use ictus_model::{Device, Model, Runner};
use rayon::prelude::*;

/// The emissions have few parameters, so the first minute of this many tracks is plenty.
pub const MAX_TRACKS: usize = 160;
const SECONDS: usize = 60;

/// A kind of observation that gets acoustics of its own.
#[derive(Clone, Copy)]
enum Observed {
    /// The network's beat and downbeat outputs.
    Network,
    /// The paper's feature vectors (table 3): the onset function, then the fast and the slow chroma variation.
    Reassigned { dimensions: usize },
}

impl Observed {
    const ALL: [Self; 4] = [
        Self::Network,
        Self::Reassigned { dimensions: 1 },
        Self::Reassigned { dimensions: 2 },
        Self::Reassigned { dimensions: 3 },
    ];

    fn dimensions(self) -> usize {
        match self {
            Self::Network => 2,
            Self::Reassigned { dimensions } => dimensions,
        }
    }
}

/// The start of one track, analysed in both ways.
struct Excerpt {
    network: Pulse,
    /// `None` for a bundle's track, which has no sound.
    reassigned: Option<Pulse>,
    labels: Labels,
}

impl Excerpt {
    fn of(track: &Track, network: Source<'_>) -> Result<Self> {
        let mut labels = track.labels.clone();
        labels.times.retain(|&time| time < SECONDS as f64);
        if let Some(positions) = &mut labels.positions {
            positions.truncate(labels.times.len());
        }

        let pulse = |source| track.activations(source, Some(SECONDS)).map(|found| found.as_ref().map(Pulse::new));
        let network = pulse(network)?.expect("a network reads any of its tracks");
        Ok(Self { network, reassigned: pulse(Source::Reassigned)?, labels })
    }

    fn pulse(&self, observed: Observed) -> Option<&Pulse> {
        match observed {
            Observed::Network => Some(&self.network),
            Observed::Reassigned { .. } => self.reassigned.as_ref(),
        }
    }
}

/// Lattices for `model`'s network and for the reassigned features. `tracks` should be ones that the
/// network has not learned from; the first of them also tune the weights.
pub fn learn(model: &Model, tracks: &[&Track], language: LanguageModel, observer: Observer<'_>) -> Result<Lattices> {
    let runner = Runner::new(model, Device::Cpu)?;
    let network = Source::Network(&model.features, &runner);

    // The analysis is the first step of the work, and each kind of observation is one more.
    let steps = 1 + Observed::ALL.len();
    report_work(observer, "lattice", 0, steps, String::new())?;
    let excerpts: Vec<Excerpt> =
        tracks.par_iter().take(MAX_TRACKS).map(|track| Excerpt::of(track, network)).collect::<Result<_>>()?;

    let mut lattices = Lattices::default();
    for (done, observed) in (1..).zip(Observed::ALL) {
        let Some(pulse) = excerpts.iter().find_map(|excerpt| excerpt.pulse(observed)) else { continue };
        let name = lattice::name(pulse, observed.dimensions());
        report_work(observer, "lattice", done, steps, name.clone())?;
        let examples = examples(&excerpts, observed);
        let emissions = baum_welch::learn(&examples);
        let weights = tuning::best_weights(&emissions, &language, &examples);
        lattices.acoustics.insert(name, Acoustics { emissions, weights });
    }
    lattices.language = Some(language);
    Ok(lattices)
}

/// Observations in the dimensions that every excerpt has: a network may give no downbeats.
fn examples(excerpts: &[Excerpt], observed: Observed) -> Vec<Example<'_>> {
    let pulses = excerpts.iter().filter_map(|excerpt| Some((excerpt.pulse(observed)?, &excerpt.labels)));
    let widths = pulses.clone().map(|(pulse, _)| lattice::observations(pulse, observed.dimensions()).width());
    let dimensions = widths.min().unwrap_or(1);
    pulses.map(|(pulse, labels)| Example { observations: lattice::observations(pulse, dimensions), labels }).collect()
}
