//! Prints the beats of audio files. It needs none of the default Cargo features, so it builds without burn:
//!
//!     cargo run --release --no-default-features --example track -- song.mp3

fn main() -> ictus::Result<()> {
    let tracker = ictus::Tracker::default();
    for path in std::env::args_os().skip(1) {
        for time in tracker.track_file(path)?.times {
            println!("{time:.3}");
        }
    }
    Ok(())
}
