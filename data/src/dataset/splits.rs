//! The split files of Beat This!'s sets, which say what published scores were measured on.

use super::{Pair, names};
use crate::{Error, Result, text};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const LIMIT_MB: u64 = 16;
/// From `<set>/annotations/beats` up to `<set>`.
const FOLDERS_SEARCHED: usize = 3;
const FOLDS: usize = 8;
/// What a line of headings may call the second column.
const HEADINGS: [&str; 4] = ["split", "part", "fold", "set"];

/// A file in each set's folder that says which recordings to hold out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SplitFile {
    /// `single.split`, whose lines are a stem and `train` or `val`.
    Single,
    /// `8-folds.split`, whose lines are a stem and a fold from 0 to 7.
    EightFolds,
}

crate::named!(SplitFile, "split", [Single = "single", EightFolds = "8-folds"]);

/// The part in which a recording is held out: its fold, or 0 for `val`. `None` if it is always trained on.
pub type Part = Option<usize>;

impl SplitFile {
    /// The count of folds, if this is a cross-validation.
    #[doc(hidden)]
    pub fn folds(self) -> Option<usize> {
        (self == Self::EightFolds).then_some(FOLDS)
    }

    /// The file of this kind that speaks for a label file.
    pub(super) fn path_for(self, labels: &Path) -> Option<PathBuf> {
        let folders = labels.ancestors().skip(1).take(FOLDERS_SEARCHED);
        folders.map(|folder| folder.join(format!("{self}.split"))).find(|path| path.is_file())
    }

    /// Each stem's part, with the stems in lower case.
    fn parse(self, text: &str) -> Result<BTreeMap<String, Part>> {
        let is_separator = |letter: char| letter.is_whitespace() || letter == ',' || letter == ';';
        let bare = |field: &str| field.trim_matches(is_separator).trim_matches('"').to_lowercase();
        let mut parts = BTreeMap::new();
        for (number, line) in (1..).zip(text.lines()) {
            let line = line.trim_matches(is_separator);
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            let (stem, word) = line.rsplit_once(is_separator).unwrap_or((line, ""));
            let (stem, word) = (bare(stem), bare(word));
            if parts.is_empty() && HEADINGS.contains(&word.as_str()) {
                continue;
            }
            let part = self.part(&word).map_err(|error| error.at_line(number))?;
            if parts.insert(stem.clone(), part).is_some_and(|earlier| earlier != part) {
                return Err(Error::malformed(format!("{stem} is listed twice, in different parts")).at_line(number));
            }
        }
        Ok(parts)
    }

    fn part(self, word: &str) -> Result<Part> {
        let refuse = |expected: &str| Error::malformed(format!("a stem is followed by {expected}, not by `{word}`"));
        match (self, word) {
            (Self::Single, "train") => Ok(None),
            (Self::Single, "val") => Ok(Some(0)),
            (Self::Single, _) => Err(refuse("`train` or `val`")),
            (Self::EightFolds, _) => match word.parse() {
                Ok(fold @ 0..FOLDS) => Ok(Some(fold)),
                _ => Err(refuse("a fold from 0 to 7")),
            },
        }
    }
}

/// The part of each label file that a split file of this `kind` lists. Those that it leaves out get a warning.
pub fn parts(kind: SplitFile, pairs: &[Pair], warnings: &mut Vec<Error>) -> Result<BTreeMap<PathBuf, Part>> {
    let mut by_file: BTreeMap<Option<PathBuf>, Vec<&Path>> = BTreeMap::new();
    for pair in pairs {
        by_file.entry(kind.path_for(&pair.labels)).or_default().push(&pair.labels);
    }

    let mut parts = BTreeMap::new();
    for (path, label_files) in by_file {
        let listed = match &path {
            Some(path) => kind.parse(&text::read(path, LIMIT_MB)?).map_err(|error| error.in_file(path))?,
            None => BTreeMap::new(),
        };
        let mut unlisted = Vec::new();
        for labels in label_files {
            match listed.get(&names::label_stem(labels).to_lowercase()) {
                Some(&part) => drop(parts.insert(labels.to_owned(), part)),
                None => unlisted.push(labels),
            }
        }
        if let Some(first) = unlisted.first() {
            let others = if unlisted.len() > 1 { format!(" and {} more", unlisted.len() - 1) } else { String::new() };
            let cause = format!("no {kind}.split lists {}{others}; always trained on", first.display());
            warnings.push(Error::invalid(cause));
        }
    }
    if parts.is_empty() && !pairs.is_empty() {
        return Err(Error::invalid(format!(
            "no file {kind}.split beside the labels, or in their set's folder, lists any"
        )));
    }
    Ok(parts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_split_is_read_as_spreadsheets_save_it() {
        let parts = SplitFile::Single.parse("piece,split\n\"My Song\",val,\n\n# note\nb\ttrain\n").unwrap();
        assert_eq!(Vec::from_iter(parts), [("b".to_owned(), None), ("my song".to_owned(), Some(0))]);
        assert_eq!(SplitFile::EightFolds.parse("a 7").unwrap()["a"], Some(7));
    }

    #[test]
    fn a_wrong_part_is_refused_with_its_line() {
        for (kind, text, expected) in [
            (SplitFile::Single, "a\ttrain\nb\ttest", "line 2: a stem is followed by `train` or `val`, not by `test`"),
            (SplitFile::EightFolds, "a\t8", "line 1: a stem is followed by a fold from 0 to 7, not by `8`"),
            (SplitFile::EightFolds, "a\t1\nA\t2", "line 2: a is listed twice, in different parts"),
        ] {
            assert_eq!(kind.parse(text).unwrap_err().to_string(), expected);
        }
    }
}
