//! Labels for recordings that have none (after Xie and others 2020).
//!
//! A teacher tracks each recording at several speeds. A clip is kept only where most of those views agree, so its labels
//! are surer than one hearing's. The student then hears the clip augmented, and meets sound that no renderer makes.

use crate::cache::{self, Entry, Framing};
use crate::corpus::{self, Reader, Track};
use crate::metrics::f_measure;
use crate::progress::{Observer, report_work};
use ictus_data::audio::Audio;
use ictus_data::dataset::Collection;
use ictus_data::{Error, Labels, Result, files};
use ictus_infer::Source;
use ictus_infer::tracking::Tracking;
use ictus_model::{Device, Model, Runner};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::cell::LazyCell;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The speeds of the views. Where several are as good, the first gives the labels.
const SPEEDS: [f64; 4] = [1.0, 0.96, 1.12, 0.88];
/// So many views must agree, each with at least this F-measure.
const LEAST_VIEWS: usize = 3;
const LEAST_AGREEMENT: f64 = 0.9;
const CLIP_SECONDS: usize = 30;
/// A shorter rest of a recording makes no clip.
const LEAST_CLIP_SECONDS: usize = 10;
/// Only so much of a recording is heard. Long ones mostly repeat themselves.
const MOST_SECONDS: usize = 6 * 60;

pub struct Teacher<'a> {
    model: &'a Model,
    runner: Runner,
    /// Tells its labels from another teacher's in the cache.
    hash: u64,
}

/// A part of a recording on which the views agree.
#[derive(Serialize, Deserialize)]
struct Clip {
    start_seconds: usize,
    /// As a label file holds them.
    labels: String,
}

/// The audio files below `folders`.
pub fn recordings(folders: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut all = Vec::new();
    for folder in folders {
        let Collection { audio, unreadable, .. } = Collection::of(folder);
        if let Some(error) = unreadable.into_iter().next() {
            return Err(error);
        }
        if audio.is_empty() {
            return Err(Error::invalid("holds no audio files").in_file(folder));
        }
        all.extend(audio);
    }
    Ok(all)
}

impl<'a> Teacher<'a> {
    pub fn new(model: &'a Model, device: Device) -> Result<Self> {
        Ok(Self { model, runner: Runner::new(model, device)?, hash: files::stable_hash(&model.to_bytes()) })
    }

    /// The clips of `recordings` that the teacher is sure of.
    pub fn label(&self, recordings: &[PathBuf], reader: &Reader<'_>, observer: Observer<'_>) -> Result<Vec<Track>> {
        let done = AtomicUsize::new(0);
        let label = |path: &PathBuf| {
            let count = done.fetch_add(1, Ordering::Relaxed);
            report_work(observer, "labelling", count, recordings.len(), String::new())?;
            corpus::unless_bad(self.tracks(path, reader), path, reader, observer).map(Option::unwrap_or_default)
        };
        Ok(recordings.par_iter().map(label).collect::<Result<Vec<_>>>()?.concat())
    }

    fn tracks(&self, path: &Path, reader: &Reader<'_>) -> Result<Vec<Track>> {
        let rate = reader.settings.sample_rate;
        let name = cache::identity(path)?;
        let sound = LazyCell::new(|| read_start(path, rate));
        let samples = || sound.as_deref().map_err(Error::clone);

        let cached = cache::path_for(&json!([name, self.hash, rate]), reader.cache);
        let clips: Vec<Clip> = match std::fs::read(&cached).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()) {
            Some(clips) => clips,
            None => {
                let clips = self.clips(samples()?, rate)?;
                files::write_atomic(&cached, json!(clips).to_string().as_bytes())?;
                clips
            }
        };

        let track = |Clip { start_seconds, labels }: &Clip| {
            let open = || {
                let rest = &samples()?[start_seconds * rate as usize..];
                Audio::from_samples(&rest[..rest.len().min(CLIP_SECONDS * rate as usize)], rate, 1)
            };
            let name = format!("{name} from {start_seconds}");
            let entry = |framing| Entry::of_named(&name, open, reader.settings, framing, reader.cache);
            Ok(Track {
                labels: Labels::parse(labels, None)?,
                late_spectra: reader.wants_late_spectra.then(|| entry(Framing::Late)).transpose()?,
                ..Track::unlabelled(path.to_owned(), entry(Framing::Usual)?)
            })
        };
        clips.iter().map(track).collect()
    }

    fn clips(&self, samples: &[f32], rate: u32) -> Result<Vec<Clip>> {
        let views: Vec<Labels> = SPEEDS.iter().map(|&speed| self.view(samples, rate, speed)).collect::<Result<_>>()?;
        let last_start = (samples.len() / rate as usize).checked_sub(LEAST_CLIP_SECONDS);
        let clip = |start_seconds: usize| {
            let seconds = start_seconds as f64..(start_seconds + CLIP_SECONDS) as f64;
            let views: Vec<Labels> = views.iter().map(|view| view.within(seconds.clone())).collect();
            agreed(&views).map(|labels| Clip { start_seconds, labels: labels.to_text() })
        };
        Ok(last_start.into_iter().flat_map(|last| (0..=last).step_by(CLIP_SECONDS)).filter_map(clip).collect())
    }

    /// The beats of the sound when it is played at `speed`, on the sound's own time axis.
    fn view(&self, samples: &[f32], rate: u32, speed: f64) -> Result<Labels> {
        let played_rate = (f64::from(rate) * speed).round();
        let mut audio = Audio::from_samples(samples, played_rate as u32, 1)?;
        let activations = Source::Network(&self.model.features, &self.runner).analyse(&mut audio)?;
        let mut labels = Tracking::default().track(&activations, &self.model.lattices)?.labels();
        labels.times.iter_mut().for_each(|time| *time *= played_rate / f64::from(rate));
        Ok(labels)
    }
}

/// The first [`MOST_SECONDS`] of a file, in mono.
fn read_start(path: &Path, rate: u32) -> Result<Vec<f32>> {
    let most_samples = MOST_SECONDS * rate as usize;
    let mut samples = Vec::new();
    Audio::open(path)?.for_each_mono(rate, |block| samples.extend(block.iter().take(most_samples - samples.len())))?;
    Ok(samples)
}

/// A view whose beats enough others bear out. It keeps its bars only if they bear those out too.
fn agreed(views: &[Labels]) -> Option<Labels> {
    let same_beats = |one: &Labels, other: &Labels| f_measure(&one.times, &other.times) >= LEAST_AGREEMENT;
    let same_bars = |one: &Labels, other: &Labels| {
        let downbeats = one.downbeats().zip(other.downbeats());
        same_beats(one, other) && downbeats.is_some_and(|(one, other)| f_measure(&one, &other) >= LEAST_AGREEMENT)
    };
    let borne_out = |agrees: &dyn Fn(&Labels, &Labels) -> bool| {
        views.iter().find(|view| views.iter().filter(|other| agrees(view, other)).count() >= LEAST_VIEWS).cloned()
    };
    borne_out(&same_bars).or_else(|| borne_out(&same_beats).map(|view| Labels { positions: None, ..view }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn view(period: f64, first_position: u32) -> Labels {
        let beats = 0..(20.0 / period) as u32;
        Labels {
            times: beats.clone().map(|beat| f64::from(beat) * period).collect(),
            positions: Some(beats.map(|beat| (beat + first_position - 1) % 4 + 1).collect()),
        }
    }

    #[test]
    fn most_views_decide_the_beats_and_the_bars() {
        let [right, half, rotated] = [view(0.5, 1), view(1.0, 1), view(0.5, 3)];
        let of = |views: [&Labels; 4]| agreed(&views.map(Labels::clone));
        assert_eq!(of([&half, &right, &right, &right]), Some(right.clone()));
        assert_eq!(of([&rotated, &right, &right, &right]), Some(right.clone()));
        assert_eq!(of([&rotated, &rotated, &right, &right]), Some(Labels { positions: None, ..right.clone() }));
        assert_eq!(of([&half, &half, &right, &right]), None);
        assert_eq!(of([&Labels::default(); 4]), None, "hearing no beat is no proof that there is none");
    }
}
