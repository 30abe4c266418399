//! DJ programs' collections. One is never replaced: tracks are added to it and given grids, and every other byte stays.
//!
//! `rekordbox` and `traktor` say what each program's file holds, and `xml` finds and changes those places in it.
//! `location` names a track, `anchors` turns beats into grids, and `timelines` moves those onto each program's clock.

mod anchors;
mod location;
mod rekordbox;
mod timelines;
mod traktor;
mod xml;

use super::Format;
use crate::Beats;
use ictus_data::audio::Lead;
use ictus_data::overwrite::{self, Existing, Outputs};
use ictus_data::tags::Tags;
use ictus_data::{Error, Result, files};
pub(super) use location::Location;
use std::collections::HashMap;
use std::path::Path;
pub(super) use xml::escape;
use xml::{Document, Edits, Element};

/// A few hundred thousand tracks.
pub const LIMIT_MB: u64 = 512;

/// What the names of the cues for phrases start with.
const PHRASE: &str = "Ictus phrase ";

/// A tracked recording.
pub struct Song {
    location: Location,
    lead: Lead,
    tags: Tags,
    beats: Beats,
}

/// What differs between the programs' files.
trait Program: Sync {
    fn name(&self) -> &'static str;
    fn root(&self) -> &'static str;
    /// A file without tracks.
    fn empty(&self) -> String;
    /// Where an element of the collection says that its sound is, if it is a track.
    fn location(&self, track: Element<'_>) -> Option<Location>;
    fn has_grid(&self, track: Element<'_>) -> bool;
    /// Gives `track` the grids of `song`, in place of any that it has.
    fn set_grids(&self, edits: &mut Edits<'_>, track: Element<'_>, song: &Song);
    /// Adds `songs` to the element that holds the `tracks`.
    fn add(&self, edits: &mut Edits<'_>, tracks: Element<'_>, songs: &[&Song]);
}

pub struct Collection {
    program: &'static dyn Program,
    document: Document,
    /// The tracks by their locations' keys, each with its number among the collection's elements.
    tracks: HashMap<Vec<u8>, Vec<(Location, usize)>>,
}

impl Song {
    /// `name` is the path by which a DJ program will find the recording.
    pub fn new(name: &Path, lead: Lead, tags: Tags, beats: Beats) -> Self {
        Self { location: Location::of(name), lead, tags, beats }
    }

    pub fn of_file(path: &Path, beats: Beats) -> Self {
        Self::new(path, Lead::of_file(path), Tags::of_file(path), beats)
    }

    /// The tag's, or else the file's name.
    fn title(&self) -> String {
        escape(&self.tags.title.clone().unwrap_or_else(|| self.location.title()))
    }

    /// The name and the time of each phrase's cue.
    fn phrases(&self) -> impl Iterator<Item = (String, f64)> {
        (1..).zip(&self.beats.phrases).map(|(number, &time)| (format!("{PHRASE}{number}"), time))
    }

    /// Whether a cue of this name is a phrase's from an earlier run, which this song's replace.
    fn replaces_cue(&self, name: Option<String>) -> bool {
        let is_phrase = |name: String| name.strip_prefix(PHRASE).is_some_and(|number| number.parse::<u32>().is_ok());
        !self.beats.phrases.is_empty() && name.is_some_and(is_phrase)
    }
}

impl Collection {
    /// One without tracks.
    pub fn new(format: Format) -> Result<Self> {
        let program = program(format)?;
        Self::parse(program, program.empty().into_bytes())
    }

    /// The collection at `path`, or an empty one if there is no such file. It fails if `outputs` may not write there.
    pub fn open(format: Format, path: &Path, outputs: &Outputs) -> Result<Self> {
        outputs.check(path)?;
        let file = overwrite::destination(path);
        if !file.is_file() {
            return Self::new(format);
        }
        Self::parse(program(format)?, files::read_limited(&file, LIMIT_MB)?).map_err(|error| error.in_file(path))
    }

    /// Puts `songs` into the collection at `path`. It is read anew, since a DJ program may have saved it meanwhile.
    pub fn update(format: Format, path: &Path, songs: &[Song], outputs: &Outputs) -> Result<()> {
        if songs.is_empty() {
            return Ok(());
        }
        files::write_atomic(path, Self::open(format, path, outputs)?.with(songs, outputs.existing).as_bytes())
    }

    fn parse(program: &'static dyn Program, bytes: Vec<u8>) -> Result<Self> {
        let refusal = |cause: &dyn std::fmt::Display| {
            Error::malformed(format!("is not a {} collection, and is left as it is: {cause}", program.name()))
        };
        let text = String::from_utf8(bytes).map_err(|_| refusal(&"it is not UTF-8"))?;
        let document = Document::parse(text).map_err(|cause| refusal(&cause))?;
        let root = document.root();
        let holder = root.child("COLLECTION").filter(|_| root.name() == program.root());
        let holder = holder.ok_or_else(|| refusal(&format!("it has no {} with a COLLECTION", program.root())))?;
        let mut tracks: HashMap<Vec<u8>, Vec<(Location, usize)>> = HashMap::new();
        for track in holder.children() {
            if let Some(location) = program.location(track) {
                tracks.entry(location.key()).or_default().push((location, track.number()));
            }
        }
        Ok(Self { program, document, tracks })
    }

    fn tracks_at(&self, location: &Location) -> impl Iterator<Item = Element<'_>> {
        let namesakes = self.tracks.get(&location.key()).into_iter().flatten();
        namesakes.filter(|(listed, _)| location.may_be(listed)).map(|&(_, number)| self.document.element(number))
    }

    /// Whether the recording at `path` is in the collection, with a grid.
    pub fn has_grid(&self, path: &Path) -> bool {
        self.tracks_at(&Location::of(path)).any(|track| self.program.has_grid(track))
    }

    /// The text of the collection with `songs` in it. A track keeps the grid that it has, unless that is to be replaced.
    pub fn with(&self, songs: &[Song], existing: Existing) -> String {
        let mut edits = Edits::new(&self.document);
        let mut new = Vec::new();
        let mut seen = std::collections::HashSet::new();
        for song in songs.iter().filter(|song| seen.insert(&song.location)) {
            let mut tracks = self.tracks_at(&song.location).peekable();
            if tracks.peek().is_none() {
                new.push(song);
            }
            let may_change = |&track: &Element<'_>| existing == Existing::Replace || !self.program.has_grid(track);
            for track in tracks.filter(may_change).filter(|_| song.beats.times.len() > 1) {
                self.program.set_grids(&mut edits, track, song);
            }
        }
        if let Some(holder) = self.document.root().child("COLLECTION").filter(|_| !new.is_empty()) {
            self.program.add(&mut edits, holder, &new);
        }
        edits.apply()
    }
}

fn program(format: Format) -> Result<&'static dyn Program> {
    match format {
        Format::Rekordbox => Ok(&rekordbox::Rekordbox),
        Format::Traktor => Ok(&traktor::Traktor),
        _ => Err(Error::invalid(format!("the {format} format is no collection"))),
    }
}

/// ` NAME="text"`, or nothing without a text.
fn attribute(name: &str, text: Option<&String>) -> String {
    text.map_or_else(String::new, |text| format!(" {name}=\"{}\"", escape(text)))
}
