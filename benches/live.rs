//! Times the live tracker's push call on blocks of 256 samples, and prints one JSON object for each sample rate.
//!
//!     cargo bench --bench live [-- AUDIO]
//!
//! The worst block of a run shows whatever else the machine did at that moment. Each block does the same work in every
//! run, so the worst of the blocks' best times is the tracker's own worst case. Both are given.

use ictus::{LiveTracker, Options, Result};
use ictus_data::audio::Audio;
use serde_json::json;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

const BLOCK_SAMPLES: usize = 256;
const SECONDS: usize = 120;
const RUNS: usize = 5;

fn main() -> Result<()> {
    let path = std::env::args().skip(1).find(|word| word != "--bench").unwrap_or("examples/clip.ogg".to_owned());
    for (rate, channels) in [(44_100, 1), (48_000, 2)] {
        let mut mono = Vec::new();
        Audio::open(Path::new(&path))?.for_each_mono(rate, |block| mono.extend_from_slice(block))?;
        let looped = mono.iter().cycle().take(SECONDS * rate as usize);
        let samples: Vec<f32> = looped.flat_map(|&sample| std::iter::repeat_n(sample, channels)).collect();

        let blocks = samples.chunks(BLOCK_SAMPLES * channels);
        let mut best_seconds = vec![f64::MAX; blocks.len()];
        let mut worst_seconds = 0.0f64;
        let mut totals = Vec::new();
        for _ in 0..RUNS {
            let mut tracker = LiveTracker::new(&Options::default(), rate, channels, 0.0)?;
            let mut total = 0.0;
            for (block, best) in blocks.clone().zip(&mut best_seconds) {
                let start = Instant::now();
                tracker.push(block, |beat| _ = black_box(beat));
                let seconds = start.elapsed().as_secs_f64();
                total += seconds;
                *best = best.min(seconds);
                worst_seconds = worst_seconds.max(seconds);
            }
            totals.push(total);
        }
        totals.sort_by(f64::total_cmp);
        let microseconds = |seconds: f64| (1e6 * seconds).round();
        let report = json!({
            "rate": rate,
            "channels": channels,
            "times_real_time": (SECONDS as f64 / totals[RUNS / 2]).round(),
            "block_lasts_us": microseconds(BLOCK_SAMPLES as f64 / f64::from(rate)),
            "worst_block_us": microseconds(worst_seconds),
            "worst_block_at_its_best_us": microseconds(best_seconds.iter().copied().fold(0.0, f64::max)),
        });
        println!("{report}");
    }
    Ok(())
}
