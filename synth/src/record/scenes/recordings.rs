//! Recordings of speech and other sounds that are not music.

use crate::RATE;
use crate::record::signal::{mix_into, peak, samples, set_level};
use ictus_data::audio::Audio;
use ictus_data::{Error, Random, Result};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// A shorter recording would have to be repeated so often that it made a pulse.
const MIN_SECONDS: f32 = 2.0;
/// The rest of a longer file is not used.
const MAX_SECONDS: f32 = 60.0;

#[derive(Default)]
pub struct Recordings {
    /// Each folder is drawn equally often, so that a large one of one kind does not crowd out the others.
    by_folder: BTreeMap<PathBuf, Vec<Vec<f32>>>,
}

impl Recordings {
    pub fn add(&mut self, path: &Path) -> Result<()> {
        let mut sound = Audio::open(path)?.to_mono(RATE)?;
        sound.truncate(samples(MAX_SECONDS));
        sound.shrink_to_fit();
        if sound.len() < samples(MIN_SECONDS) {
            return Err(Error::invalid(format!("is shorter than {MIN_SECONDS} seconds")).in_file(path));
        }
        if peak(&sound) < 1e-4 {
            return Err(Error::invalid("is silent").in_file(path));
        }
        set_level(&mut sound, 1.0);
        self.by_folder.entry(path.parent().unwrap_or(path).to_path_buf()).or_default().push(sound);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.by_folder.is_empty()
    }

    /// One recording, or several of one folder at once, which makes babble of speech.
    pub(super) fn render(&self, length: usize, random: &mut Random) -> Vec<f32> {
        let mut sound = vec![0.0; length];
        if let Some(folder) = self.by_folder.values().nth(random.below(self.by_folder.len())) {
            for _ in 0..random.pick(&[1, 1, 1, 1, 2, 3, 4, 7]) {
                let layer = shuffled(&folder[random.below(folder.len())], length, random);
                mix_into(&mut sound, &layer, random.gain_db(-8.0..0.0));
            }
        }
        sound
    }
}

/// `length` samples of a sound at a random speed. They are pieces of uneven length from anywhere in it, faded into
/// each other, since a plain loop would have a period.
pub fn shuffled(source: &[f32], length: usize, random: &mut Random) -> Vec<f32> {
    const FADE_SAMPLES: usize = 1000;
    let speed = f64::from(random.log_uniform(0.85..1.18));
    let available = (source.len().saturating_sub(2) as f64 / speed) as usize;
    let mut sound = vec![0.0; length];
    let mut start = 0;
    while start < length && available > 0 {
        let piece = ((available as f32 * random.uniform(0.4..0.95)) as usize).max(1);
        let from = random.below(available - piece);
        let fade = FADE_SAMPLES.min(piece / 4);
        for (index, sample) in sound[start..].iter_mut().take(piece).enumerate() {
            let place = (from + index) as f64 * speed;
            let before = place as usize;
            let value = source[before] + (place - before as f64) as f32 * (source[before + 1] - source[before]);
            *sample += value * (index.min(piece - index) as f32 / fade.max(1) as f32).min(1.0).sqrt();
        }
        start += piece - fade;
    }
    sound
}
