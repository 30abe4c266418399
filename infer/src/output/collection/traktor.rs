//! A Traktor NML collection with beat grids. A new one has a playlist of its tracks, by which Traktor imports it.
//!
//! The format has no official description. A grid marker is a cue of type 4, in milliseconds. Traktor 4 takes each
//! marker's own tempo, and earlier versions take the track's for all of them. Traktor analyses a track again, and
//! replaces its grid, unless its entry is locked.

use super::anchors::{self, Anchor};
use super::location::{Location, Volume};
use super::xml::{Edits, Element, escape};
use super::{Program, Song, attribute, timelines};
use crate::Beats;

/// A tempo has six decimals.
const STEPS_PER_BPM: f64 = 1e6;
/// What stands before and after each folder's name.
const SEPARATOR: &str = "/:";
/// The name that macOS gives its start-up disk.
const START_UP_VOLUME: &str = "Macintosh HD";
const PLAYLIST: &str = "Ictus";
/// The types of cue.
const PLAIN_CUE: &str = "0";
const GRID_MARKER: &str = "4";

pub struct Traktor;

impl Program for Traktor {
    fn name(&self) -> &'static str {
        "Traktor"
    }

    fn root(&self) -> &'static str {
        "NML"
    }

    fn empty(&self) -> String {
        format!(
            r#"<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<NML VERSION="19">
  <HEAD COMPANY="www.native-instruments.com" PROGRAM="Traktor"></HEAD>
  <MUSICFOLDERS></MUSICFOLDERS>
  <COLLECTION ENTRIES="0">
  </COLLECTION>
  <SETS ENTRIES="0"></SETS>
  <PLAYLISTS>
    <NODE TYPE="FOLDER" NAME="$ROOT">
      <SUBNODES COUNT="1">
        <NODE TYPE="PLAYLIST" NAME="{PLAYLIST}">
          <PLAYLIST ENTRIES="0" TYPE="LIST">
          </PLAYLIST>
        </NODE>
      </SUBNODES>
    </NODE>
  </PLAYLISTS>
</NML>
"#
        )
    }

    fn location(&self, track: Element<'_>) -> Option<Location> {
        let location = track.child("LOCATION")?;
        let start = match location.attribute("VOLUME").unwrap_or_default() {
            volume if volume.is_empty() || volume.ends_with(':') => volume,
            volume if volume.starts_with('\\') => volume.replace('\\', "/"),
            volume => format!("/Volumes/{volume}"),
        };
        let folder = location.attribute("DIR")?.replace(SEPARATOR, "/");
        Some(Location::parse(format!("{start}{folder}{}", location.attribute("FILE")?).as_bytes()))
    }

    fn has_grid(&self, track: Element<'_>) -> bool {
        grid_markers(track).next().is_some()
    }

    fn set_grids(&self, edits: &mut Edits<'_>, track: Element<'_>, song: &Song) {
        for marker in grid_markers(track) {
            // A marker that is also a hot cue stays as that.
            if marker.attribute("HOTCUE").is_some_and(|button| button != "-1") {
                edits.set_attribute(marker, "TYPE", PLAIN_CUE);
                marker.children_named("GRID").for_each(|grid| edits.remove(grid));
            } else {
                edits.remove(marker);
            }
        }
        track
            .children_named("CUE_V2")
            .filter(|cue| song.replaces_cue(cue.attribute("NAME")))
            .for_each(|cue| edits.remove(cue));
        edits.set_attribute(track, "LOCK", 1);
        match track.child("TEMPO").zip(song.beats.bpm) {
            Some((tempo, bpm)) => edits.set_attribute(tempo, "BPM", format_args!("{bpm:.6}")),
            None => edits.append(track, &tempo(song)),
        }
        edits.append(track, &grids(song));
    }

    fn add(&self, edits: &mut Edits<'_>, tracks: Element<'_>, songs: &[&Song]) {
        let mut lines = String::new();
        let mut keys = String::new();
        for song in songs {
            let [volume, folder, file] = parts(&song.location).map(|part| escape(&part));
            let title = song.title();
            let artist = attribute("ARTIST", song.tags.artist.as_ref());
            let genre = attribute("GENRE", song.tags.genre.as_ref());
            let album =
                song.tags.album.as_ref().map(|album| format!("\n      <ALBUM TITLE=\"{}\"></ALBUM>", escape(album)));
            let album = album.unwrap_or_default();
            let seconds = song.beats.duration;
            let grids = grids(song);
            let lock = if grids.is_empty() { "" } else { r#" LOCK="1""# };
            lines += &format!(
                r#"
    <ENTRY TITLE="{title}"{artist}{lock}>
      <LOCATION DIR="{folder}" FILE="{file}" VOLUME="{volume}"></LOCATION>{album}
      <INFO{genre} PLAYTIME="{seconds:.0}" PLAYTIME_FLOAT="{seconds:.6}"></INFO>{}{grids}
    </ENTRY>"#,
                tempo(song)
            );
            keys += &format!(
                "\n            <ENTRY><PRIMARYKEY TYPE=\"TRACK\" KEY=\"{volume}{folder}{file}\"></PRIMARYKEY></ENTRY>"
            );
        }
        let mut nodes = edits.document.root().child("PLAYLISTS").into_iter().flat_map(Element::descendants);
        let own_node = nodes.find(|node| node.attribute("NAME").is_some_and(|name| name == PLAYLIST));
        for (list, lines) in [(Some(tracks), lines), (own_node.and_then(|node| node.child("PLAYLIST")), keys)] {
            if let Some(list) = list {
                edits.append(list, &lines);
                edits.set_attribute(list, "ENTRIES", list.children_named("ENTRY").count() + songs.len());
            }
        }
    }
}

fn grid_markers(track: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    track.children_named("CUE_V2").filter(|cue| cue.attribute("TYPE").is_some_and(|kind| kind == GRID_MARKER))
}

fn tempo(song: &Song) -> String {
    let line = |bpm| format!("\n      <TEMPO BPM=\"{bpm:.6}\" BPM_QUALITY=\"100.000000\"></TEMPO>");
    song.beats.bpm.map(line).unwrap_or_default()
}

/// With the cues for its phrases.
fn grids(song: &Song) -> String {
    let line = |Anchor { time, bpm, .. }| {
        let milliseconds = 1e3 * (time + timelines::traktor_seconds(song.lead));
        format!(
            "\n      <CUE_V2 NAME=\"Beat Marker\" DISPL_ORDER=\"0\" TYPE=\"{GRID_MARKER}\" START=\"{milliseconds:.6}\" \
             LEN=\"0.000000\" REPEATS=\"-1\" HOTCUE=\"-1\"><GRID BPM=\"{bpm:.6}\"></GRID></CUE_V2>"
        )
    };
    let cue = |(name, time): (String, f64)| {
        let milliseconds = 1e3 * (time + timelines::traktor_seconds(song.lead));
        format!(
            "\n      <CUE_V2 NAME=\"{name}\" DISPL_ORDER=\"0\" TYPE=\"{PLAIN_CUE}\" START=\"{milliseconds:.6}\" \
             LEN=\"0.000000\" REPEATS=\"-1\" HOTCUE=\"-1\"></CUE_V2>"
        )
    };
    markers(&song.beats).into_iter().map(line).chain(song.phrases().map(cue)).collect()
}

/// A marker cannot say its place in the bar. The grid also runs back from the first one, which can therefore move
/// on to a downbeat.
fn markers(beats: &Beats) -> Vec<Anchor> {
    let mut anchors = anchors::of(beats, STEPS_PER_BPM);
    let end = anchors.get(1).map_or(beats.duration, |second| second.time);
    if let Some(first) = anchors.first_mut() {
        let beats_to_bar = (first.beats_per_bar + 1 - first.position) % first.beats_per_bar;
        let period = 60.0 / first.bpm;
        let downbeat = first.time + f64::from(beats_to_bar) * period;
        if downbeat + period / 2.0 < end {
            first.time = downbeat;
        }
    }
    anchors
}

/// A location as Traktor's volume, folder and file.
fn parts(location: &Location) -> [String; 3] {
    let volume = match &location.volume {
        Volume::StartUp => START_UP_VOLUME.to_owned(),
        Volume::Mounted(name) | Volume::Drive(name) => name.clone(),
        Volume::Server(name) => format!(r"\\{name}"),
    };
    let mut names: Vec<String> = location.names.iter().map(|name| String::from_utf8_lossy(name).into_owned()).collect();
    let file = names.pop().unwrap_or_default();
    [volume, names.iter().fold(SEPARATOR.to_owned(), |path, name| path + name + SEPARATOR), file]
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_a_volume_folders_and_a_file() {
        for (path, expected) in [
            ("/Users/a/x/../R&B/b.mp3", ["Macintosh HD", "/:Users/:a/:R&B/:", "b.mp3"]),
            ("/Volumes/USB/b.mp3", ["USB", "/:", "b.mp3"]),
            (r"C:\Music\b.mp3", ["C:", "/:Music/:", "b.mp3"]),
        ] {
            assert_eq!(parts(&Location::of(path.as_ref())), expected);
        }
    }
}
