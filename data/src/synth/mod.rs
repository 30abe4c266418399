//! Labelled music, rendered from MIDI files or composed here.
//!
//! A clip goes from a score (notes on a grid of beats) through a performance (an excerpt in
//! seconds, with human timing) to a record (instruments, effects, mix). The labels come from the
//! performance, so they are exact.

mod compose;
mod effects;
mod harmony;
mod hits;
mod melody;
mod metronome;
pub mod midi;
mod oscillators;
mod pattern;
mod perform;
mod sampler;
mod score;
mod studio;
mod styles;
mod vet;
mod voice;

use crate::{Error, Labels, Random, Result, audio, dataset, files};
use sampler::Font;
use score::Score;
use std::path::{Path, PathBuf};

/// Samples a second in every clip.
pub const RATE: u32 = 22_050;
/// With MIDI files to draw from, the share of clips that are still composed here.
const COMPOSED_SHARE: f32 = 0.5;
/// The share of clips without a beat: noise, speech or free time.
const BEATLESS_SHARE: f32 = 0.015;
/// One clip in so many is a click track or a bare drum machine.
const METRONOME_EVERY: u64 = 40;

/// What clips are made from. Without any of it, they are composed and played on oscillators.
#[derive(Default)]
pub struct Sources {
    /// The songs of each MIDI folder, by name.
    collections: Vec<Vec<(String, Score)>>,
    instruments: studio::Instruments,
    timing: Vec<Vec<f32>>,
}

/// A clip that is decided, but not yet rendered.
pub struct Clip<'a> {
    /// A file stem: the song, then `@`, the seed and the index. Clips of one song share the part
    /// before the `@`, which keeps them on one side of a training split.
    pub name: String,
    sources: &'a Sources,
    score: Option<Score>,
    seconds: f64,
    random: Random,
}

impl Sources {
    /// Adds the MIDI files below `folder`, and returns why each unusable one was left out.
    pub fn add_midi(&mut self, folder: &Path) -> Result<Vec<Error>> {
        let (mut songs, mut dropped) = (Vec::new(), Vec::new());
        for path in files::walk(folder)?.iter().filter(|path| files::has_extension(path, &["mid", "midi"])) {
            let name = format!("{}-{}", files::stem(folder), dataset::recording_name(path));
            match midi::read(path) {
                Ok(score) => songs.push((name.replace(|c: char| !c.is_alphanumeric() && c != '_', "-"), score)),
                Err(error) => dropped.push(error),
            }
        }
        if songs.is_empty() {
            return Err(dropped.pop().unwrap_or_else(|| Error::invalid("holds no MIDI files").in_file(folder)));
        }
        self.collections.push(songs);
        Ok(dropped)
    }

    /// Adds a SoundFont 2 file, or each one below a folder.
    pub fn add_fonts(&mut self, path: &Path) -> Result<()> {
        let mut paths: Vec<PathBuf> = files::walk(path)?;
        paths.retain(|found| found == path || files::has_extension(found, &["sf2"]));
        if paths.is_empty() {
            return Err(Error::invalid("holds no .sf2 files").in_file(path));
        }
        paths.iter().try_for_each(|path| Font::read(path).map(|font| self.instruments.fonts.push(font)))
    }

    /// Adds the recorded drum hits and other short sounds below `folder`, and returns why any was left out.
    pub fn add_samples(&mut self, folder: &Path) -> Result<Vec<Error>> {
        let paths: Vec<PathBuf> = files::walk(folder)?.into_iter().filter(|path| audio::is_music(path)).collect();
        let mut dropped: Vec<Error> = paths.iter().filter_map(|path| self.instruments.hits.add(path).err()).collect();
        if dropped.len() == paths.len() {
            return Err(dropped.pop().unwrap_or_else(|| Error::invalid("holds no audio files").in_file(folder)));
        }
        Ok(dropped)
    }

    /// Borrows tempo curves from the label files below `folder`, and returns why any was left out.
    pub fn add_timing(&mut self, folder: &Path) -> Result<Vec<Error>> {
        let read = |path: PathBuf| {
            Labels::read(&path, None).map(|labels| self.timing.extend(perform::timing_curve(&labels))).err()
        };
        Ok(dataset::label_files(folder)?.into_iter().filter_map(read).collect())
    }

    /// Decides clip number `index` of the series `seed`.
    pub fn clip(&self, seed: u64, index: u64, seconds: f64) -> Clip<'_> {
        let mut random = Random::new(&[seed, index]);
        let (song, score) = if index % METRONOME_EVERY == METRONOME_EVERY - 1 {
            (format!("metronome-{seed}-{index}"), Some(metronome::score(2.0 * seconds, &mut random)))
        } else if random.chance(BEATLESS_SHARE) {
            (format!("beatless-{seed}-{index}"), None)
        } else if self.collections.is_empty() || random.chance(COMPOSED_SHARE) {
            let (score, style) = compose::song(2.0 * seconds, &mut random);
            (format!("{style}-{seed}-{index}"), Some(score))
        } else {
            // A large collection of one kind must not crowd out the small ones.
            let weights: Vec<f32> = self.collections.iter().map(|songs| (songs.len() as f32).powf(0.75)).collect();
            let songs = &self.collections[random.weighted(&weights)];
            let (name, score) = &songs[random.below(songs.len())];
            let mut score = score.clone();
            compose::complete(&mut score, name, &mut random);
            (name.clone(), Some(score))
        };
        Clip { name: format!("{song}@{seed}-{index:05}"), sources: self, score, seconds, random }
    }
}

impl Clip<'_> {
    /// Mono sound at [`RATE`], and its labels.
    pub fn render(mut self) -> (Vec<f32>, Labels) {
        let random = &mut self.random;
        let mut performance = match &self.score {
            Some(score) => perform::perform(score, self.seconds, &self.sources.timing, random),
            None => perform::Performance { period: 0.5, ..Default::default() },
        };
        let music_starts = performance.labels.times.first().copied().unwrap_or(self.seconds);
        if music_starts > 2.5 && random.chance(0.5) {
            performance.parts.push(perform::free_time(0.0, music_starts, random));
        }
        (studio::record(&performance, self.seconds, &self.sources.instruments, random), performance.labels)
    }
}
