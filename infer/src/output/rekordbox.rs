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

pub fn collection(tracks: &[(&Path, &Beats)]) -> String {
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<DJ_PLAYLISTS Version=\"1.0.0\">\n  <PRODUCT Name=\"Ictus\" Version=\"{}\" Company=\"\"/>\n  <COLLECTION Entries=\"{}\">\n",
        env!("CARGO_PKG_VERSION"),
        tracks.len()
    );
    for (id, (source, beats)) in (1..).zip(tracks) {
        let (name, bpm, seconds) = (escape(&files::stem(source)), beats.bpm.unwrap_or(0.0), beats.duration);
        xml += &format!(
            "    <TRACK TrackID=\"{id}\" Name=\"{name}\" AverageBpm=\"{bpm:.2}\" TotalTime=\"{seconds:.0}\" Location=\"{}\">\n",
            location(source)
        );
        let bar = beats.positions.as_ref().and(beats.meter).map_or(4, |meter| meter.numerator);
        let position = |index: usize| {
            beats.positions.as_ref().map_or(index as u32, |positions| positions[index].saturating_sub(1)) % bar + 1
        };
        let delay = audio::mp3_delay(source);
        for (index, bpm) in anchors(beats, |index| position(index) == position(index - 1) % bar + 1) {
            xml += &format!(
                "      <TEMPO Inizio=\"{:.3}\" Bpm=\"{bpm:.2}\" Metro=\"{bar}/4\" Battito=\"{}\"/>\n",
                beats.times[index] + delay,
                position(index)
            );
        }
        xml += "    </TRACK>\n";
    }
    xml + "  </COLLECTION>\n  <PLAYLISTS>\n    <NODE Type=\"0\" Name=\"ROOT\" Count=\"0\"/>\n  </PLAYLISTS>\n</DJ_PLAYLISTS>\n"
}

/// The first beat and the tempo of each stretch.
fn anchors(beats: &Beats, count_goes_on: impl Fn(usize) -> bool) -> Vec<(usize, f64)> {
    let (times, mut anchors, mut first) = (&beats.times, Vec::new(), 0);
    while first + 1 < times.len() {
        // The hundredths of a BPM that suit every beat up to `last`.
        let (mut low, mut high, mut last) = (1.0, f64::MAX, first);
        let hundredths =
            |beat: usize, slack: f64| 6000.0 * (beat - first) as f64 / (times[beat] - times[first] + slack).max(1e-3);
        while last + 1 < times.len() && (last == first || count_goes_on(last)) {
            let range =
                (hundredths(last + 1, TOLERANCE).ceil().max(low), hundredths(last + 1, -TOLERANCE).floor().min(high));
            if range.0 > range.1 && last > first {
                break;
            }
            (low, high, last) = (range.0, range.1.max(range.0), last + 1);
        }
        anchors.push((first, hundredths(last, 0.0).round().clamp(low, high) / 100.0));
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
        let beats = Beats {
            times: (0..3000).map(|index| 0.3 + f64::from(index) * 60.0 / 127.994).collect(),
            ..Beats::default()
        };
        let anchors = anchors(&beats, |_| true);
        assert!((2..10).contains(&anchors.len()));
        for (index, time) in beats.times.iter().enumerate() {
            let &(first, bpm) = anchors.iter().rfind(|anchor| anchor.0 <= index).unwrap();
            assert!((beats.times[first] + (index - first) as f64 * 60.0 / bpm - time).abs() <= TOLERANCE);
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
