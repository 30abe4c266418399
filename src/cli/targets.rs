//! Where results go.

use super::inputs::Input;
use ictus_data::files;
use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

/// Whether `-o` names a folder: one that exists, or a new name with a final slash or no extension.
pub fn is_folder(output: &Path) -> bool {
    if output.exists() {
        return output.is_dir();
    }
    output.extension().is_none() || output.to_string_lossy().ends_with(std::path::is_separator)
}

/// How much of an input's path its output's name keeps.
#[derive(Clone, Copy)]
enum Naming {
    Stem,
    WithExtension,
    WholePath,
}

/// One path for each input: in `folder`, mirroring where it was found, or else beside it. Inputs
/// that would share a path keep their extensions, or failing that, their whole paths.
pub fn paths(inputs: &[Input], folder: Option<&Path>, suffix: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = inputs.iter().map(|input| path(input, folder, Naming::Stem, suffix)).collect();
    for naming in [Naming::WithExtension, Naming::WholePath] {
        let mut uses: HashMap<String, usize> = HashMap::new();
        for path in &paths {
            *uses.entry(folded(path)).or_default() += 1;
        }
        for (output, input) in paths.iter_mut().zip(inputs) {
            if uses[&folded(output)] > 1 {
                *output = path(input, folder, naming, suffix);
            }
        }
    }
    number_clashes(&mut paths);
    paths
}

fn path(input: &Input, folder: Option<&Path>, naming: Naming, suffix: &str) -> PathBuf {
    let mut base = match (folder, naming) {
        (None, _) => input.name.clone(),
        (Some(folder), Naming::Stem | Naming::WithExtension) => folder.join(&input.relative),
        (Some(folder), Naming::WholePath) => {
            let whole = std::path::absolute(&input.name).unwrap_or_default();
            folder.join(whole.components().filter(|part| matches!(part, Component::Normal(_))).collect::<PathBuf>())
        }
    };
    if matches!(naming, Naming::Stem) {
        base = base.with_extension("");
    }
    files::with_suffix(&base, suffix)
}

/// Paths that still clash, as those that differ only in letter case do, get `-2`, `-3` and so on.
fn number_clashes(paths: &mut [PathBuf]) {
    let mut taken = HashSet::new();
    for path in paths {
        let stem = path.with_extension("");
        let extension = path.extension().unwrap_or_default().to_owned();
        let mut number = 1;
        while !taken.insert(folded(path)) {
            number += 1;
            *path = files::with_suffix(&stem, &format!("-{number}.{}", extension.display()));
        }
    }
}

/// Letter case is ignored, as many file systems do.
fn folded(path: &Path) -> String {
    path.to_string_lossy().to_lowercase()
}
