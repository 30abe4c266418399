//! A DJ's collection is updated, and all else in it stays.

use crate::support::*;

const OWN_REKORDBOX: [(&str, &str); 2] = [
    ("<TRACK ", "<TRACK Rating='255' "),
    (
        "    </TRACK>",
        "      <POSITION_MARK Name=\"drop &amp; go\" Type=\"0\" Start=\"3.0\" Num=\"1\"/><!-- mine --><NEW/>\n    </TRACK>",
    ),
];
const OWN_TRAKTOR: [(&str, &str); 2] = [
    ("<INFO ", "<INFO RANKING='255' "),
    (
        "\n    </ENTRY>",
        "\n      <CUE_V2 NAME=\"drop\" TYPE=\"5\" START=\"3000\" LEN=\"2000\" HOTCUE=\"1\"></CUE_V2><NEW/>\n    </ENTRY>",
    ),
];

#[test]
fn new_tracks_are_added_and_a_grid_is_replaced_only_by_force() {
    for (name, own, grid) in [("c.xml", OWN_REKORDBOX, "<TEMPO "), ("c.nml", OWN_TRAKTOR, "<GRID ")] {
        let folder = Folder::with_song();
        folder.write("other.wav", folder.read("song.wav"));
        folder.run(&format!("track song.wav --grid --bpm 60 -o {name}"));
        let mine = own.iter().fold(folder.text(name), |text, (old, new)| text.replacen(old, new, 1));
        folder.write(name, &mine);
        let has_all_but = |changed: &[&str]| {
            let now = folder.text(name);
            let mut kept = mine.lines().filter(|line| !changed.iter().any(|word| line.contains(word)));
            kept.all(|line| now.contains(line)) && now.contains("='255'")
        };

        folder.write("bad.wav", "");
        folder.fails(&format!("track song.wav other.wav bad.wav --grid -o {name}"), "1 already had a grid and kept it");
        assert!(has_all_but(&["Entries=", "ENTRIES="]) && folder.text(name).matches(grid).count() == 2);
        folder.run(&format!("track song.wav --grid -o {name} --force"));
        assert!(has_all_but(&["Entries=", "ENTRIES=", "60.00"]) && !folder.text(name).contains("=\"60.00"));
        assert_eq!(folder.text(name).matches(grid).count(), 2);
    }
}

#[test]
fn a_file_that_is_no_collection_is_refused_even_by_force() {
    let folder = Folder::with_song();
    for content in ["notes", "<svg></svg>", "<DJ_PLAYLISTS><COLLECTION>"] {
        folder.write("c.xml", content);
        folder.fails("track song.wav -o c.xml --force", "c.xml: is not a Rekordbox collection");
        assert_eq!(folder.text("c.xml"), content);
    }
}

#[test]
fn a_damaged_collection_is_updated_or_left_as_it_is() {
    use ictus::{Beats, Format};
    use ictus_infer::output::{Collection, Song};
    let folder = Folder::new();
    let mut beats = Beats::default();
    beats.times = vec![0.5, 1.0, 1.5];
    let outputs = ictus_data::overwrite::Outputs::new(ictus::Existing::Replace, [""; 0]);
    let mut random = fastrand::Rng::with_seed(1);
    for format in [Format::Rekordbox, Format::Traktor].repeat(300) {
        let mut bytes = format.encode("a.wav".as_ref(), &beats).unwrap();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            let damage = ["", "<", ">", "/", "\"", " ", "&", "<A>", "</A>", "é"][random.usize(..10)];
            bytes.splice(at..(at + random.usize(..3)).min(bytes.len()), damage.bytes());
        }
        folder.write("c", &bytes);
        let songs = ["a.wav", "b.wav"].map(|name| Song::of_file(name.as_ref(), beats.clone()));
        match Collection::update(format, &folder.path("c"), &songs, &outputs) {
            Ok(()) => assert!(folder.text("c").contains("b.wav")),
            Err(_) => assert_eq!(folder.read("c"), bytes),
        }
    }
}
