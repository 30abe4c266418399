//! Several label files that claim one recording.

use crate::labels::LIMIT_MB;
use crate::{Error, Labels, Result, files, text};
use std::path::Path;

/// Copies of one annotation are rounded to different numbers of digits.
const ROUNDING_SECONDS: f64 = 1.5e-3;

/// The one to read of `claimants`, which are not empty: the first, unless only a later one has
/// downbeats. Fails with both names if two differ.
pub fn agreed<'a>(claimants: &[&'a Path]) -> Result<&'a Path> {
    let mut chosen = claimants[0];
    for &rival in &claimants[1..] {
        if files::read_limited(chosen, LIMIT_MB).is_ok_and(|bytes| has_bytes(rival, &bytes)) {
            continue;
        }
        match [chosen, rival].map(|path| Labels::read(path, None)) {
            [Ok(first), Ok(second)] if agree(&first, &second) => {
                if first.positions.is_none() && second.positions.is_some() {
                    chosen = rival;
                }
            }
            _ => {
                return Err(Error::invalid(format!(
                    "both {} and {} claim one recording, and they differ; move one away",
                    chosen.display(),
                    rival.display()
                )));
            }
        }
    }
    Ok(chosen)
}

fn has_bytes(path: &Path, bytes: &[u8]) -> bool {
    files::read_limited(path, LIMIT_MB).is_ok_and(|found| found == bytes)
}

/// The same beats, and the same downbeats where both have any.
fn agree(first: &Labels, second: &Labels) -> bool {
    let same =
        |a: &[f64], b: &[f64]| a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= ROUNDING_SECONDS);
    same(&first.times, &second.times) && first.downbeats().zip(second.downbeats()).is_none_or(|(a, b)| same(&a, &b))
}

/// Whether a file is plainly something else than beats, such as lyrics or a song's metadata.
pub(super) fn is_other_text(path: &Path) -> bool {
    let Ok(text) = text::read(path, LIMIT_MB) else { return false };
    if text.trim_start().starts_with('{') {
        return Labels::parse(&text, None).is_err() && !text.contains("\"beat");
    }
    let numbered = text.lines().filter(|line| line.trim_start().starts_with(|c: char| c.is_ascii_digit())).count();
    2 * numbered < text.lines().count() && Labels::parse(&text, None).is_err()
}
