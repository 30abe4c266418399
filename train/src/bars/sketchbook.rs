//! Music without end for the bar network: each sequence is a new sketch, composed and performed for that one use.

use crate::excerpt::Excerpt;
use crate::options::TrainOptions;
use crate::progress::{Observer, Progress, report};
use ictus_data::features::FeatureSettings;
use ictus_data::{Labels, Random, Result, files};
use ictus_synth::{Repertoire, Sketcher, Sources};
use std::path::PathBuf;

/// Each repertoire, with its share of the sketches.
const SHARES: [(Repertoire, f32); 7] = [
    (Repertoire::General, 0.42),
    (Repertoire::Classical, 0.2),
    (Repertoire::Jazz, 0.11),
    (Repertoire::Blues, 0.09),
    (Repertoire::Metal, 0.06),
    (Repertoire::Meters, 0.07),
    (Repertoire::Breaks, 0.05),
];
/// Clips are drawn by a seed and an index below this.
const SERIES: usize = u32::MAX as usize;

pub struct Sketchbook {
    sketcher: Sketcher,
    frame_rate: f64,
    /// In the order of [`SHARES`].
    sources: Vec<Sources>,
}

impl Sketchbook {
    /// Reads the MIDI files that the options name, and warns of those that cannot be played.
    pub fn new(settings: &FeatureSettings, options: &TrainOptions, observer: Observer<'_>) -> Result<Self> {
        let mut all = Vec::new();
        for (repertoire, _) in SHARES {
            let folders: &[PathBuf] = match repertoire {
                Repertoire::General => &options.songs,
                Repertoire::Classical => &options.sheet_music,
                _ => &[],
            };
            let mut sources = Sources::new(repertoire);
            for folder in folders {
                for error in sources.add_midi(folder)? {
                    report(observer, Progress::Warning(format!("{error}; left out")))?;
                }
            }
            all.push(sources);
        }
        Ok(Self { sketcher: Sketcher::new(settings), frame_rate: settings.frame_rate(), sources: all })
    }

    /// Tells a resumed run whether it has the same songs.
    pub fn fingerprint(&self) -> u64 {
        let names: Vec<&str> = self.sources.iter().flat_map(Sources::song_names).collect();
        files::stable_hash(names.join("\n").as_bytes())
    }

    /// A sketch of about so many frames, whose labels have downbeats.
    pub fn draw(&self, frames: usize, random: &mut Random) -> (Excerpt, Labels) {
        let sources = &self.sources[random.weighted(&SHARES.map(|(_, share)| share))];
        loop {
            let (seed, index) = (random.below(SERIES) as u64, random.below(SERIES) as u64);
            let sketch = sources.clip(seed, index, frames as f64 / self.frame_rate).sketch(&self.sketcher);
            if let Some((spectra, labels)) = sketch.filter(|(_, labels)| labels.positions.is_some()) {
                return (Excerpt { spectra, start: 0.0, speed: 1.0, gain: 1.0 }, labels);
            }
        }
    }
}
