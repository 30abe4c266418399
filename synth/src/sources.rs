//! What clips are made from, and the way of one clip from score to sound.

use crate::compose::idioms::{blues, classical, jazz, metal};
use crate::perform::{self, Performance};
use crate::record::{self, Font, Instruments};
use crate::repertoire::{Genre, Repertoire};
use crate::score::Score;
use crate::{compose, midi};
use ictus_data::{Error, Labels, Random, Result, audio, dataset, files};
use std::path::Path;

/// With MIDI files to draw from, the share of clips that are still composed here.
const COMPOSED_SHARE: f32 = 0.5;
/// The same share among the classical clips.
const COMPOSED_CLASSICAL_SHARE: f32 = 0.08;
/// The share of clips without a beat: noise, speech or free time.
const BEATLESS_SHARE: f32 = 0.015;
/// One clip in so many is a click track or a bare drum machine.
const METRONOME_EVERY: u64 = 40;
/// A folder is drawn by its size to this power, so that a large one of one kind does not crowd out the small ones.
const COLLECTION_EXPONENT: f32 = 0.75;
/// A silence before the music that is longer than this may be filled with notes in free time.
const LONG_SILENCE_SECONDS: f64 = 2.5;

/// What clips are made from. Without any of it, they are composed and played on oscillators.
#[derive(Default)]
pub struct Sources {
    repertoire: Repertoire,
    /// The songs of each MIDI folder.
    collections: Vec<Vec<Song>>,
    instruments: Instruments,
    timing_curves: Vec<Vec<f32>>,
}

struct Song {
    name: String,
    score: Score,
}

/// A clip that is decided, but not yet rendered.
pub struct Clip<'a> {
    /// A file stem: the song, then `@`, the seed and the index. Clips of one song share the part
    /// before the `@`, which keeps them on one side of a training split.
    pub name: String,
    sources: &'a Sources,
    /// `None` for a clip without a beat.
    score: Option<Score>,
    /// `None` in the general repertoire.
    genre: Option<Genre>,
    seconds: f64,
    random: Random,
}

impl Sources {
    pub fn new(repertoire: Repertoire) -> Self {
        Self { repertoire, ..Self::default() }
    }

    /// Adds the MIDI files below `folder`, and returns why each unusable one was left out.
    pub fn add_midi(&mut self, folder: &Path) -> Result<Vec<Error>> {
        // Of the idioms, only the classical one plays MIDI files.
        let read = if self.repertoire == Repertoire::General { midi::read } else { midi::read_engraved };
        let mut songs = Vec::new();
        let mut dropped = Vec::new();
        for path in files::walk(folder)?.iter().filter(|path| files::has_extension(path, &["mid", "midi"])) {
            let name = format!("{}-{}", files::stem(folder), dataset::recording_name(path));
            let name = name.replace(|letter: char| !letter.is_alphanumeric() && letter != '_', "-");
            match read(path) {
                Ok(score) => songs.push(Song { name, score }),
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
        let mut paths = files::walk(path)?;
        paths.retain(|found| found == path || files::has_extension(found, &["sf2"]));
        if paths.is_empty() {
            return Err(Error::invalid("holds no .sf2 files").in_file(path));
        }
        for path in &paths {
            self.instruments.fonts.push(Font::read(path)?);
        }
        Ok(())
    }

    /// Adds the recorded drum hits and other short sounds below `folder`, and returns why any was left out.
    pub fn add_samples(&mut self, folder: &Path) -> Result<Vec<Error>> {
        let mut paths = files::walk(folder)?;
        paths.retain(|path| audio::is_music(path));
        let mut dropped: Vec<Error> = paths.iter().filter_map(|path| self.instruments.hits.add(path).err()).collect();
        if dropped.len() == paths.len() {
            return Err(dropped.pop().unwrap_or_else(|| Error::invalid("holds no audio files").in_file(folder)));
        }
        Ok(dropped)
    }

    /// Borrows tempo curves from the label files below `folder`, and returns why any was left out.
    pub fn add_timing(&mut self, folder: &Path) -> Result<Vec<Error>> {
        let mut dropped = Vec::new();
        for path in dataset::label_files(folder)? {
            match Labels::read(&path, None) {
                Ok(labels) => self.timing_curves.extend(perform::timing_curve(&labels)),
                Err(error) => dropped.push(error),
            }
        }
        Ok(dropped)
    }

    /// Decides clip number `index` of the series `seed`.
    pub fn clip(&self, seed: u64, index: u64, seconds: f64) -> Clip<'_> {
        let mut random = Random::new(&[seed, index]);
        // A score is longer than its clip, which is cut from it.
        let score_seconds = 2.0 * seconds;
        let genre = self.repertoire.draw_genre(&mut random);
        let (song, score) = if let Some(genre) = genre {
            let (name, score) = self.idiom(genre, score_seconds, &format!("{seed}-{index}"), &mut random);
            (name, Some(score))
        } else if index % METRONOME_EVERY == METRONOME_EVERY - 1 {
            (format!("metronome-{seed}-{index}"), Some(compose::metronome(score_seconds, &mut random)))
        } else if random.chance(BEATLESS_SHARE) {
            (format!("beatless-{seed}-{index}"), None)
        } else if self.collections.is_empty() || random.chance(COMPOSED_SHARE) {
            let (score, style) = compose::song(score_seconds, &mut random);
            (format!("{style}-{seed}-{index}"), Some(score))
        } else {
            let song = self.draw_song(&mut random);
            let mut score = song.score.clone();
            compose::complete(&mut score, &song.name, &mut random);
            (song.name.clone(), Some(score))
        };
        Clip { name: format!("{song}@{seed}-{index:05}"), sources: self, score, genre, seconds, random }
    }

    /// A score of the genre, and its song's name, which starts with the genre's. `number` tells composed songs apart.
    fn idiom(&self, genre: Genre, seconds: f64, number: &str, random: &mut Random) -> (String, Score) {
        let named = |genre: &str, (score, style): (Score, &str)| (format!("{genre}-{style}-{number}"), score);
        match genre {
            Genre::Metal => named("metal", metal::song(seconds, random)),
            Genre::Jazz => named("jazz", jazz::song(seconds, random)),
            Genre::Blues => named("blues", blues::song(seconds, random)),
            Genre::Classical if self.collections.is_empty() || random.chance(COMPOSED_CLASSICAL_SHARE) => {
                named("classical", classical::arrange(&classical::composed(seconds, random), seconds, random))
            }
            Genre::Classical => {
                let song = self.draw_song(random);
                let (score, _) = classical::arrange(&song.score, seconds, random);
                (format!("classical-{}", song.name), score)
            }
        }
    }

    fn draw_song(&self, random: &mut Random) -> &Song {
        let weights: Vec<f32> =
            self.collections.iter().map(|songs| (songs.len() as f32).powf(COLLECTION_EXPONENT)).collect();
        let songs = &self.collections[random.weighted(&weights)];
        &songs[random.below(songs.len())]
    }
}

impl Clip<'_> {
    /// Mono sound at [`RATE`](crate::RATE), and its labels.
    pub fn render(mut self) -> (Vec<f32>, Labels) {
        let random = &mut self.random;
        let Sources { instruments, timing_curves, .. } = self.sources;
        if let (Some(genre), Some(score)) = (self.genre, &self.score) {
            let performance = perform::perform_idiom(score, genre, self.seconds, timing_curves, random);
            let sound = record::record_idiom(&performance, genre, self.seconds, instruments, random);
            return (sound, performance.labels);
        }
        let mut performance = match &self.score {
            Some(score) => perform::perform(score, self.seconds, timing_curves, random),
            None => Performance::silent(),
        };
        let music_starts = performance.labels.times.first().copied().unwrap_or(self.seconds);
        if music_starts > LONG_SILENCE_SECONDS && random.chance(0.5) {
            performance.parts.push(perform::free_time(music_starts, random));
        }
        let sound = record::record(&performance, self.seconds, instruments, random);
        (sound, performance.labels)
    }
}
