//! Whatever the command line's own parsers are fed, they answer with a result or an error.
//!
//! `ICTUS_FUZZ_CASES` asks for a longer run.

use crate::support::*;

const PIECES: [&str; 20] = [
    "",
    "\n",
    ",",
    ";",
    "\t",
    "\"",
    "-",
    ".",
    ":",
    "/",
    "0",
    "1e999",
    "NaN",
    "99999999999999999999",
    "é",
    "%",
    "\\",
    "[",
    "=",
    "\0",
];

fn check(name: &str, content: &[u8], arguments: &str) {
    let folder = Folder::new();
    Song::steady(120.0, 0.3, 3.0).write(&folder.path("song.wav"));
    folder.write("good.bpm", "120\n");
    let cases = std::env::var("ICTUS_FUZZ_CASES").map_or(60, |cases| cases.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(1);
    for case in 0..cases {
        let mut bytes = content.to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..=bytes.len());
            let arbitrary = [random.u8(..)];
            let piece = PIECES.get(random.usize(..PIECES.len() + 5)).map_or(&arbitrary[..], |piece| piece.as_bytes());
            bytes.splice(at..(at + random.usize(..4)).min(bytes.len()), piece.iter().copied());
        }
        if case % 10 == 0 {
            bytes.fill_with(|| random.u8(1..));
        }
        folder.write(name, &bytes);
        let input = std::fs::File::open(folder.path(name)).unwrap();
        let output = folder.command(arguments).stdin(input).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(0 | 1)) && !said.contains("panicked"), "{bytes:?}: {said}");
    }
}

#[test]
fn corrections() {
    let table = b"path,bpm,downbeats,meter\nsong.wav,121.5,0:00.3 2.3,4/4\n";
    check("rows.csv", table, "track song.wav --corrections rows.csv");
}

#[test]
fn playlists() {
    check("list.m3u", b"#EXTM3U\n#EXTINF:3,A - B\nsong.wav\nfile://./song%20two.wav\n", "track list.m3u -f jsonl");
}

#[test]
fn tempo_files() {
    check("song.bpm", b"Tempo\n60,5 121 0.4 BPM\n", "eval song.bpm good.bpm --tempo");
}

#[test]
fn recipes() {
    let recipe =
        b"epochs = 2\nnetwork = { hidden = 8 }\n[[stage]]\ndata = [{ path = \"none\", weight = 2 }]\nstretch = 0.1\n";
    check("recipe.toml", recipe, "train --recipe recipe.toml -o model");
}

#[test]
fn live_headers() {
    let header =
        b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\x01\0\x01\0\x40\x1f\0\0\x80\x3e\0\0\x02\0\x10\0data\0\0\0\0abcdefgh";
    check("live.wav", header, "stream");
}
