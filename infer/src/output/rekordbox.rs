//! A Rekordbox XML collection with beat grids.
//!
//! Rekordbox plays an MP3 encoder's delay, which tracking drops, so its times are later by that much.

use super::anchors::{self, Anchor};
use super::xml::escape;
use crate::Beats;
use ictus_data::{audio, files};
use std::path::Path;

/// A tempo is a whole number of hundredths of a BPM.
const STEPS_PER_BPM: f64 = 100.0;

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

    let delay = audio::mp3_delay(source);
    for Anchor { time, bpm, position, beats_per_bar } in anchors::of(beats, STEPS_PER_BPM) {
        let time = time + delay;
        xml += &format!(
            "      <TEMPO Inizio=\"{time:.3}\" Bpm=\"{bpm:.2}\" Metro=\"{beats_per_bar}/4\" Battito=\"{position}\"/>\n"
        );
    }
    xml + "    </TRACK>\n"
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
    fn a_name_stays_text() {
        let xml = collection(&[(Path::new("/a b/\"<&é\u{1}.mp3"), &Beats::default())]);
        assert!(
            xml.contains("Name=\"&#34;&#60;&#38;é\u{fffd}\"")
                && xml.contains("localhost/a%20b/%22%3C%26%C3%A9%01.mp3\""),
            "{xml}"
        );
    }
}
