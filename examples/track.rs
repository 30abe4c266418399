//! Prints the seconds and the place in the bar of each beat.
//! It needs none of the default Cargo features, so it builds without burn:
//!
//!     cargo run --release -p ictus --no-default-features --example track -- song.mp3

fn main() -> ictus::Result<()> {
    let tracker = ictus::Tracker::default();
    for path in std::env::args_os().skip(1) {
        let beats = tracker.track_file(&path)?;
        print!("{}", String::from_utf8_lossy(&ictus::Format::Beats.encode(path.as_ref(), &beats)?));
    }
    Ok(())
}
