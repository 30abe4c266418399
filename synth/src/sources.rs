//! What clips are made from, and the way of one clip from score to sound.

use crate::compose::genres::{blues, classical, jazz, metal};
use crate::compose::meters;
use crate::compose::produced::{self, Form};
use crate::perform::{self, Performance};
use crate::record::tape::{self, Pauses};
use crate::record::{self, Font, Instruments, Recordings};
use crate::repertoire::{Genre, Repertoire};
use crate::score::Score;
use crate::{compose, midi};
use ictus_data::{Error, Labels, Random, Result, audio, dataset, files};
use std::path::Path;

/// With MIDI files to draw from, the share of clips that are still composed here.
const COMPOSED_SHARE: f32 = 0.3;
/// The same share among the classical clips.
const COMPOSED_CLASSICAL_SHARE: f32 = 0.08;
/// The share of clips without a beat: noise, speech or free time.
const BEATLESS_SHARE: f32 = 0.015;
/// The share of the MIDI songs of which only the tune is played.
const SOLO_SHARE: f32 = 0.03;
/// One clip in so many is a click track or a bare drum machine.
const METRONOME_EVERY: u64 = 40;
/// The share of the meters that are metronomes.
const CLICKS_SHARE: f32 = 0.45;
/// A score is this many times as long as the clip that is cut from it.
const SCORE_PER_CLIP: f64 = 2.0;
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
    non_music: Recordings,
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
    plan: Plan,
    seconds: f64,
    random: Random,
}

/// What a clip holds, which decides how it is performed and recorded.
enum Plan {
    /// `None` for a clip without a beat.
    General(Option<Score>),
    Genre(Genre, Score),
    Clicks,
    Chant,
    Produced(produced::Song),
    /// Sounds without a beat, and the music that goes with them.
    Paused(Pauses, Option<Box<Plan>>),
}

impl Sources {
    pub fn new(repertoire: Repertoire) -> Self {
        Self { repertoire, ..Self::default() }
    }

    /// Adds the MIDI files below `folder`, and returns why each unusable one was left out.
    pub fn add_midi(&mut self, folder: &Path) -> Result<Vec<Error>> {
        // Of the four genres, only classical music plays MIDI files.
        let plays_songs = matches!(self.repertoire, Repertoire::General | Repertoire::Pauses);
        let read = if plays_songs { midi::read } else { midi::read_engraved };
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
        add_audio(folder, |path| self.instruments.hits.add(path))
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

    /// Adds the recordings of speech and other sounds without a beat below `folder`, and returns why any was left out.
    pub fn add_non_music(&mut self, folder: &Path) -> Result<Vec<Error>> {
        add_audio(folder, |path| self.non_music.add(path))
    }

    /// Decides clip number `index` of the series `seed`.
    pub fn clip(&self, seed: u64, index: u64, seconds: f64) -> Clip<'_> {
        let mut random = Random::new(&[seed, index]);
        let (song, plan) = self.plan(index, &format!("{seed}-{index}"), seconds, &mut random);
        Clip { name: format!("{song}@{seed}-{index:05}"), sources: self, plan, seconds, random }
    }

    /// What a clip of `seconds` holds, and its song's name. `number` tells composed songs apart.
    fn plan(&self, index: u64, number: &str, seconds: f64, random: &mut Random) -> (String, Plan) {
        let score_seconds = SCORE_PER_CLIP * seconds;
        if let Some(genre) = self.repertoire.draw_genre(random) {
            let (name, score) = self.genre_score(genre, score_seconds, number, random);
            return (name, Plan::Genre(genre, score));
        }
        match self.repertoire {
            Repertoire::Meters if random.chance(CLICKS_SHARE) => (format!("clicks-{number}"), Plan::Clicks),
            Repertoire::Meters => {
                let (score, name) = meters::song(seconds, random);
                (format!("{name}-{number}"), Plan::General(Some(score)))
            }
            Repertoire::Chants => (format!("chant-{number}"), Plan::Chant),
            Repertoire::Breaks => {
                let (song, name) = produced::song(seconds, random);
                (format!("{name}-{number}"), Plan::Produced(song))
            }
            Repertoire::Pauses => {
                let pauses = Pauses::draw(seconds, &self.non_music, random);
                let music = pauses.music_seconds().map(|seconds| self.any_music(number, seconds, random));
                let song = music.as_ref().map_or(number, |(song, _)| song.as_str());
                let name = format!("{}-{song}", pauses.name());
                (name, Plan::Paused(pauses, music.map(|(_, plan)| Box::new(plan))))
            }
            _ if index % METRONOME_EVERY == METRONOME_EVERY - 1 => {
                (format!("metronome-{number}"), Plan::General(Some(compose::metronome(score_seconds, random))))
            }
            _ if random.chance(BEATLESS_SHARE) => (format!("beatless-{number}"), Plan::General(None)),
            _ => self.general_song(number, score_seconds, random),
        }
    }

    /// A composed song, or one of the MIDI files.
    fn general_song(&self, number: &str, score_seconds: f64, random: &mut Random) -> (String, Plan) {
        if self.collections.is_empty() || random.chance(COMPOSED_SHARE) {
            let (score, style) = compose::song(score_seconds, random);
            return (format!("{style}-{number}"), Plan::General(Some(score)));
        }
        let song = self.draw_song(random);
        let mut score = song.score.clone();
        if !(random.chance(SOLO_SHARE) && compose::keep_tune(&mut score)) {
            compose::complete(&mut score, &song.name, random);
        }
        (song.name.clone(), Plan::General(Some(score)))
    }

    /// Music of any repertoire, so that quiet or loose playing is not taken for a pause.
    fn any_music(&self, number: &str, seconds: f64, random: &mut Random) -> (String, Plan) {
        let score_seconds = SCORE_PER_CLIP * seconds;
        match random.weighted(&[0.55, 0.3, 0.15]) {
            0 => self.general_song(number, score_seconds, random),
            1 => {
                // The MIDI files here are not sheet music, so the classical pieces are all composed.
                let genre = random.pick(&[Genre::Metal, Genre::Jazz, Genre::Classical, Genre::Blues]);
                let (name, score) = Self::default().genre_score(genre, score_seconds, number, random);
                (name, Plan::Genre(genre, score))
            }
            _ => {
                let (song, name) = produced::song(seconds, random);
                (format!("{name}-{number}"), Plan::Produced(song))
            }
        }
    }

    /// A score of the genre, and its song's name, which starts with the genre's. `number` tells composed songs apart.
    fn genre_score(&self, genre: Genre, seconds: f64, number: &str, random: &mut Random) -> (String, Score) {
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

/// Whether `name` has the form of a [`Clip::name`].
pub fn is_clip_name(name: &str) -> bool {
    let numbers = name.rsplit_once('@').and_then(|(_, numbers)| numbers.split_once('-'));
    numbers.is_some_and(|(seed, index)| seed.parse::<u64>().is_ok() && index.len() >= 5 && index.parse::<u32>().is_ok())
}

/// Gives each audio file below `folder` to `add`, and returns the errors, unless no file was usable.
fn add_audio(folder: &Path, mut add: impl FnMut(&Path) -> Result<()>) -> Result<Vec<Error>> {
    let mut paths = files::walk(folder)?;
    paths.retain(|path| audio::is_music(path));
    let mut dropped: Vec<Error> = paths.iter().filter_map(|path| add(path).err()).collect();
    if dropped.len() == paths.len() {
        return Err(dropped.pop().unwrap_or_else(|| Error::invalid("holds no audio files").in_file(folder)));
    }
    Ok(dropped)
}

impl Clip<'_> {
    /// Mono sound at [`RATE`](crate::RATE), and its labels.
    pub fn render(mut self) -> (Vec<f32>, Labels) {
        self.plan.render(self.sources, self.seconds, &mut self.random)
    }
}

impl Plan {
    fn render(&self, sources: &Sources, seconds: f64, random: &mut Random) -> (Vec<f32>, Labels) {
        let Sources { instruments, timing_curves, non_music, .. } = sources;
        match self {
            Self::General(score) => {
                let mut performance = match score {
                    Some(score) => perform::perform(score, seconds, timing_curves, random),
                    None => Performance::silent(),
                };
                let music_starts = performance.labels.times.first().copied().unwrap_or(seconds);
                if music_starts > LONG_SILENCE_SECONDS && random.chance(0.5) {
                    performance.parts.push(perform::free_time(music_starts, random));
                }
                (record::record(&performance, seconds, instruments, random), performance.labels)
            }
            Self::Genre(genre, score) => {
                let performance = perform::perform_genre(score, *genre, seconds, timing_curves, random);
                (record::record_genre(&performance, *genre, seconds, instruments, random), performance.labels)
            }
            Self::Clicks => record::metronome(seconds, random),
            Self::Chant => record::chant(seconds, non_music, random),
            Self::Produced(song) => {
                let is_edited = song.form == Form::Edit;
                let recorded = if is_edited { seconds + tape::SPARE_SECONDS } else { seconds };
                let performance = perform::sequence(&song.score, recorded, random);
                let sound = record::record_produced(&performance, song.drop_out.clone(), recorded, instruments, random);
                if is_edited {
                    tape::edit(sound, &performance.labels, performance.period, seconds, random)
                } else {
                    (sound, performance.labels)
                }
            }
            Self::Paused(pauses, music) => {
                let music = music.as_ref().zip(pauses.music_seconds());
                let music = music.map(|(plan, seconds)| plan.render(sources, seconds, random));
                pauses.join(music, non_music, random)
            }
        }
    }
}
