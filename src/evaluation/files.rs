//! The files on each side of an evaluation, and which go together.

use crate::{Error, Result};
use ictus_data::dataset::names::{bare_stem, loose_name};
use ictus_data::labels::{self, Reading};
use ictus_data::{dataset, files};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Beats,
    Tempo,
    Activations,
}

impl Kind {
    pub fn of(path: &Path) -> Self {
        // madmom's `song.bpm.txt` has its kind in the inner extension.
        let has = |extensions: &[&str]| {
            files::has_extension(path, extensions) || files::has_extension(&path.with_extension(""), extensions)
        };
        if has(&["bpm", "tempo"]) {
            Self::Tempo
        } else if files::has_extension(path, &["npy", "npz"]) {
            Self::Activations
        } else {
            Self::Beats
        }
    }
}

/// The references, or the estimates.
pub struct Side<'a> {
    /// The file or folder that the user named.
    pub root: &'a Path,
    /// Whether that is a folder or a bundle.
    is_many: bool,
    pub files: Vec<PathBuf>,
}

impl<'a> Side<'a> {
    /// `root` if it is a file, or the files below it of the first of `kinds` that it has.
    pub fn find(root: &'a Path, kinds: &[Kind], warnings: &mut Vec<Error>) -> Result<Self> {
        if !root.metadata().map_err(|source| Error::io(root, source))?.is_dir() {
            return Ok(Self { root, is_many: false, files: vec![root.to_owned()] });
        }
        let all = files::walk(root)?;
        for &kind in kinds {
            let of_kind = all.iter().filter(|path| Kind::of(path) == kind).cloned().collect();
            let files = if kind == Kind::Beats { beat_files(root, of_kind, warnings)? } else { of_kind };
            if !files.is_empty() {
                return Ok(Self { root, is_many: true, files });
            }
        }
        Err(Error::invalid("holds no label files").in_file(root))
    }

    /// The recordings at `root` that a model tracks, by their names.
    pub fn of_recordings(root: &'a Path, names: Vec<PathBuf>) -> Self {
        Self { root, is_many: root.is_dir() || names.len() > 1, files: names }
    }

    /// The data set or subfolder of each file: the first folder in which any two of them differ.
    pub fn groups(&self) -> BTreeMap<&Path, String> {
        let name = |path: &Path, depth: usize| {
            self.subfolder(path).iter().nth(depth).map(|name| name.to_string_lossy().into_owned())
        };
        let is_shared = |&depth: &usize| {
            self.files
                .iter()
                .all(|path| name(path, depth).is_some() && name(path, depth) == name(&self.files[0], depth))
        };
        let depth = (0..).take_while(is_shared).count();
        self.files.iter().map(|path| (path.as_path(), name(path, depth).unwrap_or_default())).collect()
    }

    fn subfolder<'p>(&self, path: &'p Path) -> &'p Path {
        path.strip_prefix(self.root).ok().and_then(Path::parent).unwrap_or(Path::new(""))
    }
}

/// The label files among `all`. Beside `.beats` files, a plain `.txt` or `.json` may be notes or
/// settings, so it counts only if it reads as beats without a doubt.
fn beat_files(root: &Path, all: Vec<PathBuf>, warnings: &mut Vec<Error>) -> Result<Vec<PathBuf>> {
    let certain: BTreeSet<PathBuf> = dataset::label_files(root)?.into_iter().collect();
    let names: BTreeSet<String> = certain.iter().map(|path| loose_name(path)).collect();
    let (mut found, doubtful): (Vec<PathBuf>, Vec<PathBuf>) = all
        .into_iter()
        .filter(|path| files::has_extension(path, labels::EXTENSIONS))
        .partition(|path| certain.contains(path));
    for path in doubtful {
        let doubt = match Reading::of_file(&path, None) {
            _ if files::has_extension(&path, &["jams"]) && !names.contains(&loose_name(&path)) => None,
            Ok(reading) if reading.labels.times.len() < 2 => continue,
            Ok(reading) => reading.warnings.into_iter().next(),
            Err(error) => Some(error),
        };
        match doubt {
            None => found.push(path),
            Some(doubt) if names.contains(&loose_name(&path)) => {
                warnings.push(Error::invalid(format!("{doubt}; this file is left out for another of its name")));
            }
            Some(_) => {}
        }
    }
    Ok(found)
}

/// What is scored under one name. Several files on a side are rivals, which must agree.
pub struct Pair<'a> {
    pub references: Vec<&'a Path>,
    pub estimates: Vec<&'a Path>,
}

#[derive(Default)]
pub struct Pairing<'a> {
    pub pairs: BTreeMap<String, Pair<'a>>,
    /// Files of a folder that nothing goes with. Each such reference is also among the pairs, without an estimate.
    pub unpaired: Vec<&'a Path>,
}

impl<'a> Pairing<'a> {
    /// Pairs by stem, and then what is left by the naming habits of published sets.
    pub fn new(references: &'a Side<'_>, estimates: &'a Side<'_>) -> Self {
        let mut rest = Pair {
            references: references.files.iter().map(PathBuf::as_path).collect(),
            estimates: estimates.files.iter().map(PathBuf::as_path).collect(),
        };
        let mut pairing = Self::default();
        if !references.is_many && !estimates.is_many {
            pairing.pairs.insert(bare_stem(references.root), rest);
            return pairing;
        }
        let stem = |path: &Path| bare_stem(path).to_lowercase();
        for name_of in [stem, loose_name] {
            for namesakes in group(&rest, name_of) {
                pairing.add(&namesakes, references, estimates);
            }
            let pairs = || pairing.pairs.values();
            let paired: BTreeSet<&Path> = pairs().flat_map(|pair| &pair.references).copied().collect();
            rest.references.retain(|path| !paired.contains(path));
            let paired: BTreeSet<&Path> = pairs().flat_map(|pair| &pair.estimates).copied().collect();
            rest.estimates.retain(|path| !paired.contains(path));
        }
        // Against a single file, the rest of a folder is not missed.
        if estimates.is_many {
            for &reference in &rest.references {
                pairing.add_alone(reference);
            }
            pairing.unpaired.extend(rest.references);
        }
        if references.is_many {
            pairing.unpaired.extend(rest.estimates);
        }
        pairing
    }

    /// Adds a reference that has no estimate, beside any rivals of the same name and folder.
    fn add_alone(&mut self, reference: &'a Path) {
        let mut name = bare_stem(reference);
        let is_rival = |pair: &Pair<'_>| pair.estimates.is_empty() && pair.references[0].parent() == reference.parent();
        if self.pairs.get(&name).is_some_and(|pair| !is_rival(pair)) {
            name = reference.with_file_name(name).display().to_string();
        }
        let alone = Pair { references: Vec::new(), estimates: Vec::new() };
        self.pairs.entry(name).or_insert(alone).references.push(reference);
    }

    /// Pairs files of one name. Where either side has it in several subfolders, those tell them apart.
    fn add(&mut self, namesakes: &Pair<'a>, references: &Side<'_>, estimates: &Side<'_>) {
        let reference_folders: BTreeSet<&Path> =
            namesakes.references.iter().map(|path| references.subfolder(path)).collect();
        let estimate_folders: BTreeSet<&Path> =
            namesakes.estimates.iter().map(|path| estimates.subfolder(path)).collect();
        let by_subfolder = !reference_folders.is_disjoint(&estimate_folders)
            || (reference_folders.len() > 1 && estimate_folders.len() > 1);

        // Estimates with different stems are of different recordings, such as GuitarSet's pickups.
        let mut recordings: BTreeMap<(&Path, String), Vec<&Path>> = BTreeMap::new();
        for &estimate in &namesakes.estimates {
            let folder = if by_subfolder { estimates.subfolder(estimate) } else { Path::new("") };
            recordings.entry((folder, bare_stem(estimate).to_lowercase())).or_default().push(estimate);
        }
        let is_alone = recordings.len() == 1;
        for ((folder, _), rival_estimates) in recordings {
            let mut claimants = namesakes.references.clone();
            claimants.retain(|path| !by_subfolder || references.subfolder(path) == folder);
            let Some(&reference) = claimants.first() else { continue };
            let mut name = bare_stem(reference);
            if !is_alone || claimants.len() < namesakes.references.len() {
                name = folder.join(bare_stem(rival_estimates[0])).display().to_string();
            }
            if self.pairs.contains_key(&name) {
                name = rival_estimates[0].display().to_string();
            }
            self.pairs.insert(name, Pair { references: claimants, estimates: rival_estimates });
        }
    }
}

/// The files of `all`, in groups of one name.
fn group<'a>(all: &Pair<'a>, name_of: fn(&Path) -> String) -> Vec<Pair<'a>> {
    let mut groups = BTreeMap::new();
    for &reference in &all.references {
        let empty = || Pair { references: Vec::new(), estimates: Vec::new() };
        groups.entry(name_of(reference)).or_insert_with(empty).references.push(reference);
    }
    for &estimate in &all.estimates {
        if let Some(group) = groups.get_mut(&name_of(estimate)) {
            group.estimates.push(estimate);
        }
    }
    groups.into_values().collect()
}
