//! Tempo scores: the P-score of MIREX 2005 (Davies and Brossier 2005, section 3.2), and Accuracy 1
//! and 2 (Gouyon and others 2006).

use super::Scores;
use ictus_data::labels::Reading;
use ictus_data::{Error, Result, files, text};
use std::path::Path;

const P_TOLERANCE: f64 = 0.08;
const PHASE_TOLERANCE: f64 = 0.15;
const ACCURACY_TOLERANCE: f64 = 0.04;
const MULTIPLES: [f64; 5] = [1.0, 2.0, 3.0, 0.5, 1.0 / 3.0];

/// One or two tempi, as a tempo file gives them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TempoLabel {
    /// The main tempo; `None` for music without one.
    main: Option<f64>,
    /// The slower tempo and the faster.
    pair: Option<[f64; 2]>,
    /// Of the slower.
    salience: f64,
    phases: Option<[f64; 2]>,
}

impl TempoLabel {
    /// Reads one line of tempi, or takes the main tempo of a file of beats, and adds to `warnings`
    /// what is odd about those.
    pub fn read(path: &Path, warnings: &mut Vec<Error>) -> Result<Self> {
        let text = text::read(path, 64)?;
        let lines: Vec<(usize, &str)> = (1..)
            .zip(text.lines().map(str::trim))
            .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
            .collect();
        let parsed = match lines[..] {
            [(number, line)] if !line.starts_with('{') && !files::has_extension(path, &["beats"]) => {
                Self::parse(line).map_err(|error| error.at_line(number))
            }
            _ => Reading::of_text(&text, None).map(|reading| {
                warnings.extend(reading.warnings.into_iter().map(|warning| warning.in_file(path)));
                Self { main: ictus_infer::period(&reading.labels.times).map(|period| 60.0 / period), ..Self::default() }
            }),
        };
        parsed.map_err(|error| error.in_file(path))
    }

    /// `T`, `T1 T2`, `T1 T2 S1` or `T1 T2 S1 P1 P2`, where the more salient is the main tempo; or
    /// the six columns of `ictus tempo`, where the first is.
    fn parse(line: &str) -> Result<Self> {
        let fields: Vec<&str> = line.split('#').next().unwrap_or_default().split_whitespace().collect();
        let number = |field: &&str| match field.parse::<f64>() {
            Ok(value) if value.is_nan() || (0.0..1e5).contains(&value) => Ok(value),
            _ => Err(Error::malformed(format!("`{field}` is not a tempo, a salience or a phase"))),
        };
        let numbers: Vec<f64> = fields.iter().take(5).map(number).collect::<Result<_>>()?;
        let (mut pair, salience, mut phases) = match numbers[..] {
            [only] => ([only, f64::NAN], 1.0, None),
            [first, second] => ([first, second], 0.5, None),
            [first, second, salience] => ([first, second], salience, None),
            [first, second, salience, early, late] if fields.len() <= 6 => {
                ([first, second], salience, Some([early, late]))
            }
            _ => {
                return Err(Error::malformed(
                    "expected 1, 2, 3, 5 or 6 columns: tempo, tempo, salience, phase, phase, time",
                ));
            }
        };
        if salience > 1.0 {
            return Err(Error::malformed(format!("a salience of {salience} is above 1")));
        }
        if !pair.iter().all(|&bpm| bpm > 0.0) {
            return Ok(Self { main: pair.into_iter().find(|&bpm| bpm > 0.0), ..Self::default() });
        }
        let (main, swap) = (pair[usize::from(fields.len() < 6 && salience < 0.5)], pair[0] > pair[1]);
        if swap {
            pair.reverse();
            phases.iter_mut().for_each(|phases| phases.reverse());
        }
        let salience = if salience.is_nan() {
            0.5
        } else if swap {
            1.0 - salience
        } else {
            salience
        };
        Ok(Self { main: Some(main), pair: Some(pair), salience, phases })
    }
}

/// The P-score needs a reference with two tempi. Its phase terms count only where both sides give
/// phases, and otherwise the rest are scaled up to make the whole.
pub fn tempo_scores(reference: &TempoLabel, estimate: &TempoLabel) -> Scores {
    let near = |truth: f64, found: f64, multiples: &[f64], tolerance: f64| {
        f64::from(multiples.iter().any(|multiple| (found / (truth * multiple) - 1.0).abs() <= tolerance))
    };
    let Some(main) = reference.main else { return Scores::default() };
    let accuracy =
        |multiples: &[f64]| estimate.main.map_or(0.0, |found| near(main, found, multiples, ACCURACY_TOLERANCE));
    let mut scores = vec![("accuracy1", accuracy(&[1.0])), ("accuracy2", accuracy(&MULTIPLES))];
    if let Some(truth) = reference.pair {
        let p_score = estimate.pair.or(estimate.main.map(|only| [only; 2])).map_or(0.0, |found| {
            let tempo = |side: usize| {
                0.25 * near(truth[side], found[side], &[1.0], P_TOLERANCE)
                    + 0.1 * near(truth[side], found[side], &MULTIPLES, P_TOLERANCE)
            };
            let salience = 1.0
                - (estimate.salience - reference.salience).abs() / estimate.salience.max(reference.salience).max(1e-9);
            let sum = tempo(0) + tempo(1) + 0.2 * salience;
            reference.phases.zip(estimate.phases).map_or(sum / 0.9, |(expected, phases)| {
                let turns = |side: usize| (phases[side] - expected[side]) * truth[side] / 60.0;
                sum + 0.05
                    * (0..2).filter(|&side| (turns(side) - turns(side).round()).abs() <= PHASE_TOLERANCE).count() as f64
            })
        });
        scores.push(("tempo_p_score", p_score));
    }
    Scores(scores)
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
