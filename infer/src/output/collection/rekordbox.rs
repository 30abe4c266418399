//! A Rekordbox XML collection with beat grids.

use super::anchors::{self, Anchor};
use super::location::Location;
use super::xml::{Edits, Element};
use super::{Program, Song, attribute, timelines};
use percent_encoding::percent_decode_str;

/// A tempo is a whole number of hundredths of a BPM.
const STEPS_PER_BPM: f64 = 100.0;
const URL_START: &str = "file://localhost";

pub struct Rekordbox;

impl Program for Rekordbox {
    fn name(&self) -> &'static str {
        "Rekordbox"
    }

    fn root(&self) -> &'static str {
        "DJ_PLAYLISTS"
    }

    fn empty(&self) -> String {
        let version = env!("CARGO_PKG_VERSION");
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<DJ_PLAYLISTS Version="1.0.0">
  <PRODUCT Name="Ictus" Version="{version}" Company=""/>
  <COLLECTION Entries="0">
  </COLLECTION>
  <PLAYLISTS>
    <NODE Type="0" Name="ROOT" Count="0"/>
  </PLAYLISTS>
</DJ_PLAYLISTS>
"#
        )
    }

    fn location(&self, track: Element<'_>) -> Option<Location> {
        let url = track.attribute("Location")?;
        let path = url.strip_prefix(URL_START).or(url.strip_prefix("file://"))?;
        Some(Location::parse(&percent_decode_str(path).collect::<Vec<u8>>()))
    }

    fn has_grid(&self, track: Element<'_>) -> bool {
        track.child("TEMPO").is_some()
    }

    fn set_grids(&self, edits: &mut Edits<'_>, track: Element<'_>, song: &Song) {
        edits.set_attribute(track, "AverageBpm", average_bpm(song));
        track.children_named("TEMPO").for_each(|anchor| edits.remove(anchor));
        // The grids come before the cues.
        match track.children().next() {
            Some(first) => edits.insert_before(first, grids(song)),
            None => edits.append(track, &grids(song)),
        }
        track
            .children_named("POSITION_MARK")
            .filter(|cue| song.replaces_cue(cue.attribute("Name")))
            .for_each(|cue| edits.remove(cue));
        edits.append(track, &cues(song));
    }

    fn add(&self, edits: &mut Edits<'_>, tracks: Element<'_>, songs: &[&Song]) {
        let ids = tracks.children().filter_map(|track| track.attribute("TrackID")?.parse::<u32>().ok());
        let last_id = u64::from(ids.max().unwrap_or(0));
        for (id, song) in (last_id + 1..).zip(songs) {
            let name = song.title();
            let tags = [("Artist", &song.tags.artist), ("Album", &song.tags.album), ("Genre", &song.tags.genre)];
            let tags = tags.map(|(name, text)| attribute(name, text.as_ref())).concat();
            let bpm = average_bpm(song);
            let seconds = song.beats.duration;
            let location = song.location.url("localhost");
            let start_tag = format!(
                r#"<TRACK TrackID="{id}" Name="{name}"{tags} AverageBpm="{bpm}" TotalTime="{seconds:.0}" Location="{location}">"#
            );
            edits.append(tracks, &format!("\n    {start_tag}{}{}\n    </TRACK>", grids(song), cues(song)));
        }
        edits.set_attribute(tracks, "Entries", tracks.children_named("TRACK").count() + songs.len());
    }
}

fn average_bpm(song: &Song) -> String {
    format!("{:.2}", song.beats.bpm.unwrap_or(0.0))
}

fn grids(song: &Song) -> String {
    let line = |Anchor { time, bpm, position, beats_per_bar }| {
        let time = time + timelines::rekordbox_seconds(song.lead);
        format!(
            "\n      <TEMPO Inizio=\"{time:.3}\" Bpm=\"{bpm:.2}\" Metro=\"{beats_per_bar}/4\" Battito=\"{position}\"/>"
        )
    };
    anchors::of(&song.beats, STEPS_PER_BPM).into_iter().map(line).collect()
}

/// A memory cue is one that no button has.
fn cues(song: &Song) -> String {
    let line = |(name, time): (String, f64)| {
        let time = time + timelines::rekordbox_seconds(song.lead);
        format!("\n      <POSITION_MARK Name=\"{name}\" Type=\"0\" Start=\"{time:.3}\" Num=\"-1\"/>")
    };
    song.phrases().map(line).collect()
}

#[cfg(test)]
mod tests {
    use crate::Beats;
    use crate::output::Format;

    #[test]
    fn a_name_stays_text() {
        let xml = Format::Rekordbox.encode("/a b/\"<&é\u{1}.mp3".as_ref(), &Beats::default()).unwrap();
        let xml = String::from_utf8(xml).unwrap();
        assert!(
            xml.contains("Name=\"&#34;&#60;&#38;é\u{fffd}\"")
                && xml.contains("localhost/a%20b/%22%3C%26%C3%A9%01.mp3\""),
            "{xml}"
        );
    }
}
