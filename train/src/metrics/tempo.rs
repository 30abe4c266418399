//! Tempo scores: the P-score of MIREX 2005 (Davies and Brossier 2005, section 3.2), and Accuracy 1
//! and 2 (Gouyon and others 2006).

use super::Scores;
use ictus_data::labels::{self, Reading};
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

/// The salience of two tempi that are given without one.
const EVEN_SALIENCE: f64 = 0.5;
/// Keeps two saliences of zero from dividing by it.
const LEAST_SALIENCE: f64 = 1e-9;
const MAX_VALUE: f64 = 1e5;
/// A line of `ictus tempo` has five numbers and a word.
const OWN_COLUMNS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Pace {
    bpm: f64,
    /// The time of a beat, in seconds.
    phase: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct TwoTempi {
    slower: Pace,
    faster: Pace,
    /// Of the slower.
    salience: f64,
}

/// One or two tempi, as a tempo file gives them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TempoLabel {
    /// The main tempo; `None` for music without one.
    main: Option<f64>,
    pair: Option<TwoTempi>,
}

impl TempoLabel {
    /// Reads one line of tempi, or takes the main tempo of a file of beats, and adds to `warnings`
    /// what is odd about those.
    pub fn read(path: &Path, warnings: &mut Vec<Error>) -> Result<Self> {
        let text = text::read(path, labels::LIMIT_MB)?;
        let lines: Vec<(usize, &str)> = (1..)
            .zip(text.lines().map(str::trim))
            .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
            .collect();
        if let [(number, line)] = lines[..]
            && !line.starts_with('{')
            && !files::has_extension(path, &["beats"])
        {
            return Self::parse(line).map_err(|error| error.at_line(number).in_file(path));
        }
        let reading = Reading::of_text(&text, None).map_err(|error| error.in_file(path))?;
        warnings.extend(reading.warnings.into_iter().map(|warning| warning.in_file(path)));
        Ok(Self { main: ictus_infer::period(&reading.labels.times).map(|period| 60.0 / period), pair: None })
    }

    /// `T`, `T1 T2`, `T1 T2 S1` or `T1 T2 S1 P1 P2`, where the more salient is the main tempo; or
    /// the six columns of `ictus tempo`, where the first is.
    fn parse(line: &str) -> Result<Self> {
        let fields: Vec<&str> = line.split('#').next().unwrap_or_default().split_whitespace().collect();
        // madmom writes `nan` for what it did not find.
        let number = |field: &&str| match field.parse::<f64>() {
            Ok(value) if value.is_nan() || (0.0..MAX_VALUE).contains(&value) => Ok(value),
            _ => Err(Error::malformed(format!("`{field}` is not a tempo, a salience or a phase"))),
        };
        let numbers: Vec<f64> = fields.iter().take(OWN_COLUMNS - 1).map(number).collect::<Result<_>>()?;
        if !matches!(fields.len(), 1 | 2 | 3 | 5 | OWN_COLUMNS) {
            let cause = "expected 1, 2, 3, 5 or 6 columns: tempo, tempo, salience, phase, phase, time";
            return Err(Error::malformed(cause));
        }
        let mut numbers = numbers.into_iter();
        let first_bpm = numbers.next().filter(|&bpm| bpm > 0.0);
        let second_bpm = numbers.next().filter(|&bpm| bpm > 0.0);
        let salience = numbers.next().filter(|salience| !salience.is_nan()).unwrap_or(EVEN_SALIENCE);
        if salience > 1.0 {
            return Err(Error::malformed(format!("a salience of {salience} is above 1")));
        }
        let (Some(first_bpm), Some(second_bpm)) = (first_bpm, second_bpm) else {
            return Ok(Self { main: first_bpm.or(second_bpm), pair: None });
        };

        let first = Pace { bpm: first_bpm, phase: numbers.next() };
        let second = Pace { bpm: second_bpm, phase: numbers.next() };
        let main = if fields.len() < OWN_COLUMNS && salience < EVEN_SALIENCE { second } else { first };
        let pair = if first.bpm > second.bpm {
            TwoTempi { slower: second, faster: first, salience: 1.0 - salience }
        } else {
            TwoTempi { slower: first, faster: second, salience }
        };
        Ok(Self { main: Some(main.bpm), pair: Some(pair) })
    }

    /// A single tempo stands for both, with no salience.
    fn as_two_tempi(&self) -> Option<TwoTempi> {
        let only = Pace { bpm: self.main?, phase: None };
        Some(self.pair.unwrap_or(TwoTempi { slower: only, faster: only, salience: 0.0 }))
    }
}

/// Accuracy 1 and 2, and the P-score where the reference has two tempi.
pub fn tempo_scores(reference: &TempoLabel, estimate: &TempoLabel) -> Scores {
    let Some(truth) = reference.main else { return Scores::default() };
    let accuracy =
        |multiples: &[f64]| estimate.main.map_or(0.0, |found| hit(truth, found, multiples, ACCURACY_TOLERANCE));
    let mut scores = vec![("accuracy1", accuracy(&[1.0])), ("accuracy2", accuracy(&MULTIPLES))];
    if let Some(truth) = reference.pair {
        scores.push(("tempo_p_score", estimate.as_two_tempi().map_or(0.0, |found| p_score(truth, found))));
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
        let scores = tempo_scores(&TempoLabel::parse(reference).unwrap(), &TempoLabel::parse(estimate).unwrap());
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
