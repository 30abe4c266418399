//! A Rekordbox XML collection with beat grids.
//!
//! A grid's tempo has two decimals, so it drifts. A new anchor starts wherever no such tempo
//! stays on every beat since the last anchor, and wherever the count of the bar breaks.
//!
//! Rekordbox plays an MP3 encoder's delay, which tracking drops, so its times are later by that much.

use crate::Beats;
use ictus_data::{audio, files};
use std::path::Path;

/// How far a grid line may be from its beat, in seconds.
const TOLERANCE: f64 = 0.01;
/// A tempo is a whole number of hundredths of a BPM. This many make one beat a second.
const HUNDREDTHS_PER_HZ: f64 = 6000.0;
/// Keeps a tempo finite where beats are closer than the tolerance.
const SHORTEST_SPAN_SECONDS: f64 = 1e-3;
/// Where the method has no downbeats.
const DEFAULT_BAR: u32 = 4;

pub fn collection(tracks: &[(&Path, &Beats)]) -> String {
    let version = env!("CARGO_PKG_VERSION");
    let entries = tracks.len();
    let elements: String = (1..).zip(tracks).map(|(id, (source, beats))| track(id, source, beats)).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<DJ_PLAYLISTS Version="1.0.0">
  <PRODUCT Name="Ictus" Version="{version}" Company=""/>
  <COLLECTION Entries="{entries}">
{elements}  </COLLECTION>
  <PLAYLISTS>
    <NODE Type="0" Name="ROOT" Count="0"/>
  </PLAYLISTS>
</DJ_PLAYLISTS>
"#
    )
}

fn track(id: usize, source: &Path, beats: &Beats) -> String {
    let name = escape(&files::stem(source));
    let bpm = beats.bpm.unwrap_or(0.0);
    let seconds = beats.duration;
    let location = location(source);
    let mut xml = format!(
        "    <TRACK TrackID=\"{id}\" Name=\"{name}\" AverageBpm=\"{bpm:.2}\" TotalTime=\"{seconds:.0}\" \
         Location=\"{location}\">\n"
    );

    // A grid has one meter, and counts from 1 through each of its bars.
    let bar = beats.positions.as_ref().and(beats.meter).map_or(DEFAULT_BAR, |meter| meter.numerator);
    let count = |index: usize| {
        let beats_into_bar = super::position(beats, index).map_or(index as u32, |position| position.saturating_sub(1));
        beats_into_bar % bar + 1
    };
    let count_goes_on = |index: usize| count(index) == count(index - 1) % bar + 1;

    let delay = audio::mp3_delay(source);
    for Anchor { beat, bpm } in anchors(&beats.times, count_goes_on) {
        let time = beats.times[beat] + delay;
        let count = count(beat);
        xml += &format!("      <TEMPO Inizio=\"{time:.3}\" Bpm=\"{bpm:.2}\" Metro=\"{bar}/4\" Battito=\"{count}\"/>\n");
    }
    xml + "    </TRACK>\n"
}

/// The start of a stretch of even grid.
struct Anchor {
    beat: usize,
    bpm: f64,
}

/// Makes each stretch as long as it can be. It has at least one beat after its anchor.
fn anchors(times: &[f64], count_goes_on: impl Fn(usize) -> bool) -> Vec<Anchor> {
    let mut anchors = Vec::new();
    let mut first = 0;
    while first + 1 < times.len() {
        // The tempo, in hundredths, that puts a grid line `late` seconds after `beat`.
        let tempo_for = |beat: usize, late: f64| {
            let seconds = (times[beat] - times[first] + late).max(SHORTEST_SPAN_SECONDS);
            HUNDREDTHS_PER_HZ * (beat - first) as f64 / seconds
        };

        // Each further beat narrows the range of tempi that suit every beat up to `last`.
        let mut slowest = 1.0;
        let mut fastest = f64::MAX;
        let mut last = first;
        while last + 1 < times.len() && (last == first || count_goes_on(last)) {
            let new_slowest = tempo_for(last + 1, TOLERANCE).ceil().max(slowest);
            let new_fastest = tempo_for(last + 1, -TOLERANCE).floor().min(fastest);
            if new_slowest > new_fastest && last > first {
                break;
            }
            slowest = new_slowest;
            fastest = new_fastest.max(new_slowest);
            last += 1;
        }

        // Of those, take the one that comes closest to the next anchor.
        let hundredths = tempo_for(last, 0.0).round().clamp(slowest, fastest);
        anchors.push(Anchor { beat: first, bpm: hundredths / 100.0 });
        first = last;
    }
    anchors
}

/// XML cannot hold most control characters at all, even as references.
fn escape(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\'' | '\t' | '\n' | '\r' => format!("&#{};", letter as u32),
        '\0'..'\u{20}' | '\u{fffe}' | '\u{ffff}' => "\u{fffd}".to_owned(),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}

/// A percent-encoded file URL.
fn location(source: &Path) -> String {
    let path = std::path::absolute(source).unwrap_or_else(|_| source.to_owned());
    let encode = |&byte: &u8| match byte {
        b'\\' if cfg!(windows) => "/".to_owned(),
        _ if byte.is_ascii_alphanumeric() || b"/-._~:".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let encoded: String = path.as_os_str().as_encoded_bytes().iter().map(encode).collect();
    format!("file://localhost/{}", encoded.trim_start_matches('/'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grid_stays_on_the_beats_of_a_long_track() {
        let times: Vec<f64> = (0..3000).map(|index| 0.3 + f64::from(index) * 60.0 / 127.994).collect();
        let anchors = anchors(&times, |_| true);
        assert!((2..10).contains(&anchors.len()));
        for (index, time) in times.iter().enumerate() {
            let anchor = anchors.iter().rfind(|anchor| anchor.beat <= index).unwrap();
            let grid_line = times[anchor.beat] + (index - anchor.beat) as f64 * 60.0 / anchor.bpm;
            assert!((grid_line - time).abs() <= TOLERANCE);
        }
    }

    #[test]
    fn a_name_stays_text() {
        let xml = collection(&[(Path::new("/a b/\"<&é\u{1}.mp3"), &Beats::default())]);
        assert!(
            xml.contains("Name=\"&#34;&#60;&#38;é\u{fffd}\"")
                && xml.contains("localhost/a%20b/%22%3C%26%C3%A9%01.mp3\""),
            "{xml}"
        );
    }
}
