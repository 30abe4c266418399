//! Tempo scores: the P-score of MIREX 2005 (Davies and Brossier 2005, section 3.2), and Accuracy 1
//! and 2 (Gouyon and others 2006).

use super::Scores;
use ictus_data::labels::{self, Pace, Reading, Tempi};
use ictus_data::{Error, Result, files, text};
use std::path::Path;

/// Tolerances as shares of the tempo, and for the phase, of the beat.
const P_TOLERANCE: f64 = 0.08;
const PHASE_TOLERANCE: f64 = 0.15;
const ACCURACY_TOLERANCE: f64 = 0.04;
/// The metrical levels that count as related to a tempo.
const MULTIPLES: [f64; 5] = [1.0, 2.0, 3.0, 0.5, 1.0 / 3.0];

/// The P-score's weights. All but the salience's are given once for each of the two tempi.
const TEMPO_WEIGHT: f64 = 0.25;
const MULTIPLE_WEIGHT: f64 = 0.1;
const SALIENCE_WEIGHT: f64 = 0.2;
const PHASE_WEIGHT: f64 = 0.05;
const WEIGHT_WITHOUT_PHASES: f64 = 0.9;

/// Keeps two saliences of zero from dividing by it.
const LEAST_SALIENCE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
struct TwoTempi {
    slower: Pace,
    faster: Pace,
    /// Of the slower.
    salience: f64,
}

impl From<Tempi> for TwoTempi {
    /// A single tempo stands for both, with no salience.
    fn from(Tempi { main, other, salience }: Tempi) -> Self {
        match other {
            None => Self { slower: main, faster: main, salience: 0.0 },
            Some(other) if other.bpm < main.bpm => Self { slower: other, faster: main, salience: 1.0 - salience },
            Some(other) => Self { slower: main, faster: other, salience },
        }
    }
}

/// The tempi that a file states, or else the main tempo of its beats. What is odd about those goes into `warnings`.
pub fn read_tempi(path: &Path, warnings: &mut Vec<Error>) -> Result<Option<Tempi>> {
    if !files::has_extension(path, &["beats"]) {
        match Tempi::parse(&text::read(path, labels::LIMIT_MB)?) {
            Some(tempi) => return tempi.map_err(|error| error.in_file(path)),
            None if files::has_extension(path, &["bpm"]) => {
                return Err(Error::malformed("a tempo file has one row of numbers").in_file(path));
            }
            None => {}
        }
    }
    let reading = Reading::of_estimate(path)?;
    warnings.extend(reading.warnings);
    Ok(ictus_infer::times::period(&reading.labels.times).map(|period| Tempi::single(60.0 / period)))
}

/// Accuracy 1 and 2, and the P-score where the reference has two tempi.
pub fn tempo_scores(truth: Tempi, estimate: Option<Tempi>) -> Scores {
    let accuracy = |multiples: &[f64]| {
        estimate.map_or(0.0, |found| hit(truth.main.bpm, found.main.bpm, multiples, ACCURACY_TOLERANCE))
    };
    let mut scores = vec![("accuracy1", accuracy(&[1.0])), ("accuracy2", accuracy(&MULTIPLES))];
    if truth.other.is_some() {
        scores.push(("tempo_p_score", estimate.map_or(0.0, |found| p_score(truth.into(), found.into()))));
    }
    Scores(scores)
}

/// 1 if `found` is within `tolerance` of one of the `multiples` of `truth`, and otherwise 0.
fn hit(truth: f64, found: f64, multiples: &[f64], tolerance: f64) -> f64 {
    f64::from(multiples.iter().any(|multiple| (found / (truth * multiple) - 1.0).abs() <= tolerance))
}

/// The phase terms count only where both sides give phases, and otherwise the rest are scaled up
/// to make the whole.
fn p_score(truth: TwoTempi, found: TwoTempi) -> f64 {
    let tempo_terms = |truth: Pace, found: Pace| {
        TEMPO_WEIGHT * hit(truth.bpm, found.bpm, &[1.0], P_TOLERANCE)
            + MULTIPLE_WEIGHT * hit(truth.bpm, found.bpm, &MULTIPLES, P_TOLERANCE)
    };
    let salience_error =
        (found.salience - truth.salience).abs() / found.salience.max(truth.salience).max(LEAST_SALIENCE);
    let sum = tempo_terms(truth.slower, found.slower)
        + tempo_terms(truth.faster, found.faster)
        + SALIENCE_WEIGHT * (1.0 - salience_error);

    let phase_hit = |truth: Pace, found: Pace| {
        let beats_apart = (found.phase? - truth.phase?) * truth.bpm / 60.0;
        Some(f64::from((beats_apart - beats_apart.round()).abs() <= PHASE_TOLERANCE))
    };
    match (phase_hit(truth.slower, found.slower), phase_hit(truth.faster, found.faster)) {
        (Some(slower), Some(faster)) => sum + PHASE_WEIGHT * (slower + faster),
        _ => sum / WEIGHT_WITHOUT_PHASES,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scores(reference: &str, estimate: &str) -> Vec<f64> {
        let [reference, estimate] = [reference, estimate].map(|text| Tempi::parse(text).unwrap().unwrap());
        let scores = tempo_scores(reference.unwrap(), estimate);
        scores.iter().map(|(_, score)| (score * 1e6).round() / 1e6).collect()
    }

    #[test]
    fn the_terms_have_the_papers_weights() {
        assert_eq!(scores("60 120 0.4 0.1 0.1", "120 60 0.6 0.6 0.1 duple"), [1.0, 1.0, 1.0]);
        // Both tempi doubled, half the salience, one phase: 0.1 + 0.1 + 0.1 + 0.05.
        assert_eq!(scores("60 120 0.4 0.1 0.1", "120 240 0.2 0.1 0.35"), [0.0, 1.0, 0.35]);
        assert_eq!(scores("100", "105"), [0.0, 0.0]);
        assert_eq!(scores("60 120 0.4", "nan nan nan"), [0.0, 0.0, 0.0]);
    }
}
