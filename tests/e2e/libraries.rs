//! Analysing a library once: tags, playlists, the review list, corrections, conversion and markers.

use crate::support::*;
use ictus_data::tags::{self, Tags};

/// A WAV file's own kind of tag, after its sound.
fn with_title(mut wav: Vec<u8>, artist: &str, title: &str) -> Vec<u8> {
    let chunk = |name: &str, body: &[u8]| {
        [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body, &vec![0; body.len() % 2]].concat()
    };
    let fields = [chunk("IART", format!("{artist}\0").as_bytes()), chunk("INAM", format!("{title}\0").as_bytes())];
    wav.extend(chunk("LIST", &[b"INFO".to_vec(), fields.concat()].concat()));
    let size = wav.len() as u32 - 8;
    wav[4..8].copy_from_slice(&size.to_le_bytes());
    wav
}

#[test]
fn tags_reach_collections_and_the_review_list_as_text() {
    let folder = Folder::with_song();
    folder.write("music/a b.wav", with_title(folder.read("song.wav"), "=Art & \"Craft\"", "One"));
    write_wav(&folder.path("music/silent.wav"), &[0.0; 30_000], RATE, 1);
    let url = format!("file://{}", folder.path("music/a%20b.wav").display());
    folder.write("lists/set.m3u8", format!("#EXTM3U\r\n#EXTINF:12,One\r\n{url}\r\n\r\n..\\music\\silent.wav\r\n"));
    let said = folder.messages("track lists/set.m3u8 --grid -o c.xml --review review.csv");
    assert!(said.ends_with("worth a listen: 1 of 2 songs; see review.csv\n"), "{said}");
    assert!(folder.text("c.xml").contains("Name=\"One\" Artist=\"=Art &#38; &#34;Craft&#34;\""));
    let review = folder.text("review.csv");
    assert!(
        review.contains("a b.wav,\"'=Art & \"\"Craft\"\"\",One,,,12.0,120.00,") && review.ends_with(",no beats\n"),
        "{review}"
    );
    folder.fails("track music -o c.xml --review review.csv", "review.csv: exists");
}

#[test]
fn a_tempo_tag_is_written_beside_the_others_and_then_settles_half_or_double() {
    let folder = Folder::with_song();
    folder.write("a.wav", with_title(folder.read("song.wav"), "Someone", "One"));
    let beats = folder.run("track a.wav --write-tags");
    let tags = Tags::of_file(&folder.path("a.wav"));
    assert_eq!((tags.bpm, tags.title.as_deref(), folder.run("track a.wav")), (Some(120.0), Some("One"), beats));
    let bpm = |flags: &str| folder.json(&format!("track a.wav --format json {flags}"))["bpm"].as_f64().unwrap().round();
    for (tag, expected) in [(61.0, 60.0), (126.0, 120.0), (90.0, 120.0), (240.0, 240.0)] {
        tags::write_bpm(&folder.path("a.wav"), tag).unwrap();
        assert_eq!(bpm(""), expected);
    }
    assert_eq!([bpm("--ignore-tags"), bpm("--bpm 118")], [120.0; 2]);
}

#[test]
fn an_edited_review_list_corrects_its_songs_and_leaves_the_others() {
    let folder = Folder::with_song();
    ["music/a.wav", "music/b.wav", "music/c.wav"].iter().for_each(|name| folder.write(name, folder.read("song.wav")));
    let plain = folder.json("track music --format json --review review.csv");
    assert_eq!(folder.json("track music --format json --corrections review.csv"), plain);
    folder.write("edited.csv", folder.text("review.csv").replacen(",120.00,", ",60,", 1));
    assert_eq!(
        folder.json("track music --format json --corrections edited.csv")[0]["bpm"].as_f64().unwrap().round(),
        60.0
    );

    folder.write("mine.csv", "Song;BPM;Downbeats;Meter\nb;;0:00,8;\nC.wav;;;3/4\ngone.mp3;99;;\n");
    assert!(
        folder
            .messages("track music --corrections mine.csv -o all.json")
            .contains("mine.csv:4: `gone.mp3` matches no song")
    );
    let found: serde_json::Value = serde_json::from_str(&folder.text("all.json")).unwrap();
    assert!(found[0] == plain[0] && found[1]["positions"][1] == 1 && found[2]["meter"] == "3/4", "{found}");
}

#[test]
fn a_saved_result_gives_what_tracking_gave_without_the_audio() {
    let folder = Folder::with_song();
    folder.run("track song.wav --grid -o song.json");
    let formats = ["json", "audacity", "edl --markers beats", "fcpxml --video-rate 29.97", "otio --markers 2"];
    let tracked = formats.map(|format| folder.run(&format!("track song.wav --grid --format {format}")));
    std::fs::remove_file(folder.path("song.wav")).unwrap();
    for (format, tracked) in formats.iter().zip(tracked) {
        let converted = folder.run(&format!("convert song.json --format {format}"));
        assert!(converted == tracked || (*format == "audacity" && converted.lines().count() == 24), "{format}");
    }
    assert!(folder.run("convert song.json --format rekordbox").contains("Bpm=\"120.00\""));
    for release in ["result-23d69cd", "result-66b87bb"] {
        folder.write("old.json", std::fs::read(repository(&format!("tests/formats/{release}.json"))).unwrap());
        assert_eq!(folder.run("convert old.json"), "0.500\t4\n1.000\t1\n1.500\t2\n2.000\t3\n2.500\t4\n3.000\t1\n");
    }
}

#[test]
fn markers_have_the_bars_numbers_and_the_editor_s_time_code() {
    let folder = Folder::new();
    folder.write("a.beats", Song::steady(120.0, 59.5, 70.0).in_bars(4, 4).labels());
    let list = folder.run("convert a.beats --format edl --markers 2 --video-rate 29.97");
    assert!(list.contains("FCM: DROP FRAME") && list.matches("|M:").count() == 3, "{list}");
    assert!(list.contains("01:00:59;28 01:00:59;29  \r\n |C:ResolveColorRed |M:Bar 1 |"), "{list}");
    assert!(list.contains("01:01:04;00 01:01:04;01  \r\n |C:ResolveColorRed |M:Bar 3 |"), "{list}");
    folder.fails("convert a.beats -o a.xml", "name it with --audio");
}

#[test]
fn a_part_keeps_the_times_of_the_whole() {
    let folder = Folder::new();
    let song = Song::steady(120.0, 0.3, 80.0);
    song.write(&folder.path("song.wav"));
    folder.run("activations song.wav -o song.npy");
    let expected: Vec<f64> = song.times.iter().copied().filter(|time| (61.0..72.0).contains(time)).collect();
    for input in ["song.wav", "song.npy"] {
        let found = times(&folder.run(&format!("track {input} --start 1:01.03 --end 72 --plot {input}.svg")));
        assert!(
            found.len() == expected.len() && found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 0.015),
            "{found:?}"
        );
    }
    folder.fails("track song.wav --start 1:30", "the start at 90 s is after the end");
    folder.fails("track song.wav --start 5 --end 4", "before its end");
}

#[test]
fn a_phrase_begins_where_the_drums_leave_and_where_they_come_back() {
    let folder = Folder::new();
    Song { without_drums: 16.2..32.2, ..Song::steady(120.0, 0.3, 64.0) }.write(&folder.path("song.wav"));
    let found = folder.json("track song.wav --grid --phrases --format json");
    let bars: Vec<f64> =
        found["phrases"].as_array().unwrap().iter().map(|time| (time.as_f64().unwrap() / 2.0).round()).collect();
    assert_eq!(bars, [0.0, 8.0, 16.0]);
    assert_eq!(folder.run("track song.wav --grid --phrases --format rekordbox").matches("Num=\"-1\"").count(), 3);
}

#[test]
fn labels_click_on_the_left_and_the_result_on_the_right() {
    let folder = Folder::with_song();
    folder.write("mine.beats", "0.1\n");
    folder.run("track song.wav --reference mine.beats -o both.wav --plot both.svg");
    let samples: Vec<i16> =
        hound::WavReader::open(folder.path("both.wav")).unwrap().samples().map(Result::unwrap).collect();
    let differ = |seconds: f64| {
        samples[2 * (seconds * f64::from(RATE)) as usize..][..800].chunks(2).any(|pair| pair[0] != pair[1])
    };
    assert!(differ(0.1) && !differ(0.2) && differ(0.31) && samples[..2 * 5000].chunks(2).all(|pair| pair[1] == 0));
}

#[test]
fn a_stream_with_a_wav_header_needs_no_rate() {
    let folder = Folder::with_song();
    let stream = |flags: &str, name: &str| {
        folder
            .command(&format!("stream {flags}"))
            .stdin(std::fs::File::open(folder.path(name)).unwrap())
            .output()
            .unwrap()
    };
    let raw: Vec<u8> =
        Song::steady(120.0, 0.3, 12.0).samples(RATE).iter().flat_map(|sample| sample.to_le_bytes()).collect();
    folder.write("song.raw", raw);
    let beats = succeeded(stream("", "song.wav"));
    assert!(beats.lines().count() > 12 && beats == succeeded(stream("--rate 22050 --encoding f32le", "song.raw")));
    assert!(String::from_utf8_lossy(&stream("", "song.raw").stderr).contains("needs --rate"));
    assert!(String::from_utf8_lossy(&stream("--rate 8000", "song.wav").stderr).contains("differs from the flags"));
}
