//! A Traktor NML collection with beat grids, and a playlist of its tracks by which Traktor imports it.
//!
//! The format has no official description. A grid marker is a cue of type 4, in milliseconds. Traktor 4 takes each
//! marker's own tempo, and earlier versions take the track's for all of them. The timeline of an MP3 file is taken to
//! be Rekordbox's.

use super::anchors::{self, Anchor};
use super::xml::escape;
use crate::Beats;
use ictus_data::{audio, files};
use std::path::{Component, Path};

/// A tempo has six decimals.
const STEPS_PER_BPM: f64 = 1e6;
/// What stands before and after each folder's name.
const SEPARATOR: &str = "/:";
/// The name that macOS gives its start-up disk.
const START_UP_VOLUME: &str = "Macintosh HD";

pub fn collection(tracks: &[(&Path, &Beats)]) -> String {
    let count = tracks.len();
    let entries: String = tracks.iter().map(|(source, beats)| entry(source, beats)).collect();
    let keys: String = tracks.iter().map(|(source, _)| playlist_entry(source)).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<NML VERSION="19">
  <HEAD COMPANY="www.native-instruments.com" PROGRAM="Traktor"></HEAD>
  <MUSICFOLDERS></MUSICFOLDERS>
  <COLLECTION ENTRIES="{count}">
{entries}  </COLLECTION>
  <SETS ENTRIES="0"></SETS>
  <PLAYLISTS>
    <NODE TYPE="FOLDER" NAME="$ROOT">
      <SUBNODES COUNT="1">
        <NODE TYPE="PLAYLIST" NAME="Ictus">
          <PLAYLIST ENTRIES="{count}" TYPE="LIST">
{keys}          </PLAYLIST>
        </NODE>
      </SUBNODES>
    </NODE>
  </PLAYLISTS>
</NML>
"#
    )
}

fn entry(source: &Path, beats: &Beats) -> String {
    let title = escape(&files::stem(source));
    let Location { volume, folder, file } = Location::of(source);
    let seconds = beats.duration;
    let mut xml = format!(
        r#"    <ENTRY TITLE="{title}">
      <LOCATION DIR="{folder}" FILE="{file}" VOLUME="{volume}"></LOCATION>
      <INFO PLAYTIME="{seconds:.0}" PLAYTIME_FLOAT="{seconds:.6}"></INFO>
"#
    );
    if let Some(bpm) = beats.bpm {
        xml += &format!("      <TEMPO BPM=\"{bpm:.6}\" BPM_QUALITY=\"100.000000\"></TEMPO>\n");
    }
    let delay = audio::mp3_delay(source);
    for Anchor { time, bpm, .. } in markers(beats) {
        let milliseconds = 1e3 * (time + delay);
        xml += &format!(
            "      <CUE_V2 NAME=\"Beat Marker\" DISPL_ORDER=\"0\" TYPE=\"4\" START=\"{milliseconds:.6}\" \
             LEN=\"0.000000\" REPEATS=\"-1\" HOTCUE=\"-1\"><GRID BPM=\"{bpm:.6}\"></GRID></CUE_V2>\n"
        );
    }
    xml + "    </ENTRY>\n"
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

fn playlist_entry(source: &Path) -> String {
    let Location { volume, folder, file } = Location::of(source);
    format!("            <ENTRY><PRIMARYKEY TYPE=\"TRACK\" KEY=\"{volume}{folder}{file}\"></PRIMARYKEY></ENTRY>\n")
}

/// A path in Traktor's three parts, escaped.
struct Location {
    volume: String,
    folder: String,
    file: String,
}

impl Location {
    fn of(source: &Path) -> Self {
        let path = std::path::absolute(source).unwrap_or_else(|_| source.to_owned());
        let mut volume = START_UP_VOLUME.to_owned();
        let mut names = Vec::new();
        for component in path.components() {
            match component {
                // A drive on Windows.
                Component::Prefix(drive) => {
                    volume = escape(drive.as_os_str().to_string_lossy().trim_start_matches(r"\\?\"));
                }
                Component::Normal(name) => names.push(escape(&name.to_string_lossy())),
                Component::ParentDir => drop(names.pop()),
                Component::RootDir | Component::CurDir => {}
            }
        }
        let file = names.pop().unwrap_or_default();

        // Another disk on macOS.
        let mut folders = &names[..];
        if let [mounts, disk, rest @ ..] = folders
            && mounts == "Volumes"
        {
            volume.clone_from(disk);
            folders = rest;
        }
        let folder = folders.iter().fold(SEPARATOR.to_owned(), |path, name| path + name + SEPARATOR);
        Self { volume, folder, file }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_a_volume_folders_and_a_file() {
        for (path, expected) in [
            ("/Users/a/x/../R&B/b.mp3", ["Macintosh HD", "/:Users/:a/:R&#38;B/:", "b.mp3"]),
            ("/Volumes/USB/b.mp3", ["USB", "/:", "b.mp3"]),
        ] {
            let Location { volume, folder, file } = Location::of(Path::new(path));
            assert_eq!([volume, folder, file], expected);
        }
    }
}
