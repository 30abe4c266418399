//! Where results go.

use super::inputs::Input;
use ictus_data::files;
use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

/// Whether `-o` names a folder: one that exists, or a new name with a final slash or no extension.
pub fn is_folder(output: &Path) -> bool {
    output.is_dir()
        || (!output.exists()
            && (output.extension().is_none() || output.to_string_lossy().ends_with(std::path::is_separator)))
}

/// One path for each input: in `folder`, mirroring where it was found, or else beside it. Inputs
/// that would share a path keep their extensions, or failing that, their whole paths.
pub fn paths(inputs: &[Input], folder: Option<&Path>, suffix: &str) -> Vec<PathBuf> {
    let path = |input: &Input, attempt: usize| {
        let plain =
            |path: &Path| path.components().filter(|part| matches!(part, Component::Normal(_))).collect::<PathBuf>();
        let base = match folder {
            Some(folder) if attempt >= 2 => folder.join(plain(&std::path::absolute(&input.name).unwrap_or_default())),
            Some(folder) => folder.join(&input.relative),
            None => input.name.clone(),
        };
        files::with_suffix(&if attempt == 0 { base.with_extension("") } else { base }, suffix)
    };
    // Letter case is ignored, as many file systems do.
    let folded = |path: &Path| path.to_string_lossy().to_lowercase();
    let mut paths: Vec<PathBuf> = inputs.iter().map(|input| path(input, 0)).collect();
    for attempt in 1..=2 {
        let mut uses: HashMap<String, usize> = HashMap::new();
        paths.iter().for_each(|path| *uses.entry(folded(path)).or_default() += 1);
        paths
            .iter_mut()
            .zip(inputs)
            .filter(|(old, _)| uses[&folded(old)] > 1)
            .for_each(|(old, input)| *old = path(input, attempt));
    }
    let mut taken = HashSet::new();
    for path in &mut paths {
        let (first, mut number) = (path.clone(), 1);
        while !taken.insert(folded(path)) {
            number += 1;
            *path = files::with_suffix(
                &first.with_extension(""),
                &format!("-{number}.{}", first.extension().unwrap_or_default().display()),
            );
        }
    }
    paths
}

/// The folders that hold inputs. A file that exists in one is perhaps the user's labels.
pub struct InputFolders(HashSet<PathBuf>);

impl InputFolders {
    pub fn new(inputs: &[Input]) -> Self {
        Self(inputs.iter().filter(|input| !input.is_stream()).filter_map(|input| folder_of(&input.name)).collect())
    }

    pub fn hold(&self, file: &Path) -> bool {
        file.exists() && folder_of(file).is_some_and(|folder| self.0.contains(&folder))
    }
}

fn folder_of(path: &Path) -> Option<PathBuf> {
    std::path::absolute(path).ok()?.parent()?.canonicalize().ok()
}
