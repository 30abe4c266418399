//! The manual's commands stay true.

use crate::support::*;
use std::collections::BTreeMap;

/// Each page's name and text.
fn pages() -> Vec<(String, String)> {
    let mut paths = ictus_data::files::walk(&repository("docs")).unwrap();
    paths.extend(["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "checkpoints/README.md"].map(repository));
    paths.retain(|path| ictus_data::files::has_extension(path, &["md"]));
    paths.iter().map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap())).collect()
}

/// The arguments of each command of Ictus's in a text.
fn commands(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().filter_map(|line| {
        line.rsplit("| ictus ").next().filter(|rest| *rest != line).or(line.trim_start().strip_prefix("ictus "))
    });
    lines
        .map(|command| command.split(" #").next().unwrap().trim())
        .filter(|command| command.starts_with(char::is_alphabetic))
}

/// A block that is marked `sh run` goes on from the files that the page's earlier ones left.
#[test]
fn the_walk_throughs_run() {
    let mut count = 0;
    for (_, text) in pages() {
        let folder = Folder::with_song();
        folder.write("music/song.wav", folder.read("song.wav"));
        for block in text.split("```sh run\n").skip(1) {
            for command in commands(block.split("```").next().unwrap()) {
                folder.run(command);
                count += 1;
            }
        }
    }
    assert!(count > 20, "{count}");
}

#[test]
fn every_flag_and_link_in_the_manual_exists() {
    let folder = Folder::new();
    let mut helps = BTreeMap::new();
    for (page, text) in pages() {
        for command in commands(&text) {
            let name = command.split(' ').next().unwrap();
            let help = helps.entry(name.to_owned()).or_insert_with(|| folder.run(&format!("{name} --help")));
            for flag in command.split(' ').filter(|word| word.starts_with("--")) {
                assert!(help.split([' ', '\n']).any(|word| word == flag), "{page}: {flag} in `{command}`");
            }
        }
        for link in text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            assert!(
                link.contains("://") || std::path::Path::new(&page).with_file_name(link).exists(),
                "{page}: {link}"
            );
        }
    }
}
