//! Keeping what a model knew while it learns a style that it gets wrong (after Li and Hoiem 2017).
//!
//! Beside the new tracks, a member hears music that is composed here, and its targets on that are its own first answers.
//! So it must tell the new style from other music, and cannot simply move every beat.

use crate::cache::{Entry, Framing};
use crate::corpus::{self, Reader, Track};
use crate::example::Example;
use crate::progress::{Observer, report_work};
use ictus_data::audio::Audio;
use ictus_data::features::FeatureSettings;
use ictus_data::{Labels, Random, Result};
use ictus_model::Ensemble;
use ictus_synth::{Repertoire, Sources};
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

const CLIPS: usize = 192;
const CLIP_SECONDS: f64 = 15.0;
/// Clips take these in turn.
const REPERTOIRES: [Repertoire; 2] = [Repertoire::General, Repertoire::Idioms];
const SEED: u64 = 5;
const UNHEARD_SEED: u64 = 6;
const UNHEARD_CLIPS: usize = 32;
/// An epoch has at least so many sequences of the new tracks, so that ten epochs on a few are steps enough.
const LEAST_OWN_SEQUENCES: usize = 32;
/// Rehearsed sequences for each of those. With a third as many, other music moves half as far again.
const REHEARSED_FOR_EACH: usize = 9;
/// Beyond this many, there are only as many as of the new tracks, since those then hold much music of their own.
const ENOUGH_REHEARSED: usize = 900;

/// What one member rehearses.
pub struct Rehearsal<'a> {
    pub clips: &'a [Track],
    /// The member as it was.
    pub initial: Ensemble,
}

impl Rehearsal<'_> {
    pub fn with_initial_answers(&self, mut example: Example) -> Example {
        example.targets = self.initial.activations(&example.features);
        example.phases.values_mut().fill(f32::NAN);
        example
    }
}

/// Renders the music to rehearse into `cache`, unless it is there.
pub fn clips(settings: &FeatureSettings, cache: &Path, observer: Observer<'_>) -> Result<Vec<Track>> {
    let done = AtomicUsize::new(0);
    let render = |index: usize| {
        let clip = clip(index, settings, cache)?;
        report_work(observer, "rendering", done.fetch_add(1, Ordering::Relaxed) + 1, CLIPS, String::new())?;
        Ok(clip)
    };
    (0..CLIPS).into_par_iter().map(render).collect()
}

/// Reads `recordings` into the cache, to be rehearsed.
pub fn recordings(recordings: &[PathBuf], reader: &Reader<'_>, observer: Observer<'_>) -> Result<Vec<Track>> {
    let done = AtomicUsize::new(0);
    let track = |path: &PathBuf| {
        let spectra = Entry::of(path, reader.settings, Framing::Usual, reader.cache)?;
        corpus::check_length(&spectra, path)?;
        Ok(Track { is_rehearsed: true, ..Track::unlabelled(path.clone(), spectra) })
    };
    let read = |path: &PathBuf| {
        report_work(observer, "reading", done.fetch_add(1, Ordering::Relaxed), recordings.len(), String::new())?;
        corpus::unless_bad(track(path), path, reader, observer)
    };
    Ok(recordings.par_iter().map(read).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// Other composed music than is rehearsed, with its labels, to show what fine-tuning has lost.
pub fn unheard_clips() -> Vec<(Vec<f32>, Labels)> {
    let clip = |index: usize| {
        Sources::new(REPERTOIRES[index % REPERTOIRES.len()]).clip(UNHEARD_SEED, index as u64, CLIP_SECONDS).render()
    };
    (0..UNHEARD_CLIPS).into_par_iter().map(clip).collect()
}

pub(crate) fn clip(index: usize, settings: &FeatureSettings, cache: &Path) -> Result<Track> {
    let sources = Sources::new(REPERTOIRES[index % REPERTOIRES.len()]);
    let clip = sources.clip(SEED, index as u64, CLIP_SECONDS);
    let name = clip.name.clone();
    let samples = std::cell::LazyCell::new(|| clip.render().0);
    let open = || Audio::from_samples(&samples, ictus_synth::RATE, 1);
    let spectra = Entry::of_named(&name, open, settings, Framing::Usual, cache)?;
    Ok(Track { is_rehearsed: true, ..Track::unlabelled(name.into(), spectra) })
}

/// The sequences of an epoch: the `own` ones, repeated if they are few, and many more drawn from `clips`.
pub fn mixed<'a>(own: &[&'a Track], clips: &'a [Track], random: &mut Random) -> Vec<&'a Track> {
    let mut all = own.repeat(LEAST_OWN_SEQUENCES.div_ceil(own.len()));
    let rehearsed = (REHEARSED_FOR_EACH * all.len()).min(all.len().max(ENOUGH_REHEARSED));
    all.extend((0..rehearsed).map(|_| &clips[random.below(clips.len())]));
    all
}
