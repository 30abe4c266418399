//! A part of a track, cut from the cache at any speed.

use crate::cache::Entry;
use crate::corpus::Track;
use ictus_data::{Frames, Random, Result};
use std::ops::Range;

/// Where an excerpt starts, as a share of the room that it has. What falls outside is moved to the nearer end, so the
/// ends come up more often than any one place between, as real files have both.
const START_SHARES: Range<f32> = -0.15..1.15;

/// Part of a track, on its own time axis.
pub struct Excerpt {
    pub spectra: Frames,
    /// The track's frame at the excerpt's first.
    pub start: f64,
    /// The track's frames to one of the excerpt's.
    pub speed: f64,
    /// A factor on the features' gain.
    pub gain: f32,
}

impl Excerpt {
    /// `frames` frames from a random place, or all that there are, played at `speed`.
    pub fn cut(track: &Track, frames: usize, speed: f32, random: &mut Random) -> Result<Self> {
        Self::cut_entry(&track.spectra, track.frames_of(&track.spectra), frames, speed, random)
    }

    /// One of two staggered excerpts. From like generators, both have the same length, and the late one starts half a
    /// frame after the other.
    pub fn cut_staggered(track: &Track, is_late: bool, frames: usize, speed: f32, random: &mut Random) -> Result<Self> {
        let late_spectra = track.late_spectra.as_ref().expect("a job that staggers has read them for every track");
        let (entry, delay) = if is_late { (late_spectra, 0.5) } else { (&track.spectra, 0.0) };
        // The late frames can be one fewer.
        let excerpt = Self::cut_entry(entry, track.frames_of(late_spectra), frames, speed, random)?;
        Ok(Self { start: excerpt.start + delay, ..excerpt })
    }

    /// [`Self::cut`] from the track or from one of its bundle's copies, each as likely. A copy that was stretched as
    /// sound is not stretched again.
    pub fn cut_from_any_copy(track: &Track, frames: usize, speed: f32, random: &mut Random) -> Result<Self> {
        let choice = if track.variants.is_empty() { 0 } else { random.below(track.variants.len() + 1) };
        let Some(variant) = track.variants.get(choice) else { return Self::cut(track, frames, speed, random) };
        let speed = if variant.speed == 1.0 { speed } else { 1.0 };
        let excerpt = Self::cut_entry(&variant.spectra, 0..variant.spectra.frames, frames, speed, random)?;
        Ok(Self { start: excerpt.start * variant.speed, speed: excerpt.speed * variant.speed, ..excerpt })
    }

    /// Cuts from the entry's `usable` frames.
    fn cut_entry(entry: &Entry, usable: Range<usize>, frames: usize, speed: f32, random: &mut Random) -> Result<Self> {
        let available = usable.len();
        let frames = frames.min(((available - 1) as f32 / speed) as usize + 1);
        let needed = (((frames - 1) as f32 * speed).ceil() as usize + 1).min(available);
        let room = (available - needed) as f32;
        let start = usable.start + (random.uniform(START_SHARES) * room).clamp(0.0, room) as usize;
        let source = entry.read(start..start + needed)?;
        let spectra = played(&source, 0, frames, speed);
        Ok(Self { spectra, start: start as f64, speed: speed.into(), gain: 1.0 })
    }

    /// The excerpt from frame `cut` on, played `speed` times as fast.
    pub fn rest_at_speed(&self, cut: usize, speed: f32) -> Self {
        let frames = ((self.spectra.len() - 1 - cut) as f32 / speed) as usize + 1;
        let spectra = played(&self.spectra, cut, frames, speed);
        Self { spectra, start: self.start + cut as f64 * self.speed, speed: self.speed * f64::from(speed), ..*self }
    }

    /// Where a moment of the track lies, in the excerpt's frames.
    pub fn frame_at(&self, seconds: f64, frame_rate: f64) -> f64 {
        (seconds * frame_rate - self.start) / self.speed
    }
}

/// So many frames of `source` from its frame `first`, at `speed`.
fn played(source: &Frames, first: usize, frames: usize, speed: f32) -> Frames {
    at_places(source, (0..frames).map(|frame| first as f32 + frame as f32 * speed))
}

/// A frame for each place, which lies between two of the source's.
pub fn at_places(source: &Frames, places: impl ExactSizeIterator<Item = f32>) -> Frames {
    let last = source.len() - 1;
    let mut spectra = Frames::zeros(places.len(), source.width());
    for (place, row) in places.zip(spectra.rows_mut()) {
        let before = source.row((place as usize).min(last));
        let after = source.row((place as usize + 1).min(last));
        let share = place.fract();
        for ((value, before), after) in row.iter_mut().zip(before).zip(after) {
            *value = before + share * (after - before);
        }
    }
    spectra
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::{self, Reader};
    use ictus_data::dataset::{self, Wanted};
    use ictus_data::features::FeatureSettings;
    use ictus_data::{audio, bundle, files, npy};
    use std::collections::BTreeSet;
    use std::path::Path;

    fn load(folder: &Path, settings: &FeatureSettings, wants_late_spectra: bool) -> Result<Vec<Track>> {
        let folders = [folder.to_owned()];
        let found = dataset::find_wanted(&folders, Wanted { takes_bundles: true, split: None })?;
        let reader = Reader {
            settings,
            cache: folder,
            skip_bad: false,
            wants_variants: true,
            wants_late_spectra,
            checker: None,
        };
        corpus::load(&folders, found, &reader, &|_| true)
    }

    #[test]
    fn staggered_excerpts_are_half_a_frame_apart_and_a_click_lies_on_its_time_in_both() {
        const CLICK_SECONDS: f64 = 1.507;
        let folder = tempfile::TempDir::with_prefix("staggered").unwrap();
        let settings = FeatureSettings::default();
        // So few samples past a whole hop leave the late frames one fewer.
        let mut samples = vec![0.0; 150 * settings.hop + 10];
        samples[(CLICK_SECONDS * f64::from(settings.sample_rate)) as usize] = 0.5;
        audio::write_wav(&folder.path().join("a.wav"), &samples, settings.sample_rate).unwrap();
        files::write_atomic(&folder.path().join("a.beats"), b"1.507\n").unwrap();
        let tracks = load(folder.path(), &settings, true).unwrap();

        for (seed, (frames, speed)) in [(120, 1.0), (120, 0.9), (120, 1.1), (500, 1.0)].into_iter().enumerate() {
            let [early, late] = [false, true].map(|is_late| {
                Excerpt::cut_staggered(&tracks[0], is_late, frames, speed, &mut Random::new(&[seed as u64])).unwrap()
            });
            assert_eq!((late.start - early.start, late.spectra.len()), (0.5, early.spectra.len()));
            for excerpt in [early, late] {
                // The highest band has the longest mel window, whose centre of gravity finds a click between frames.
                let band = excerpt.spectra.column(settings.mel_bands() - 1);
                let moment: f32 = band.iter().enumerate().map(|(frame, value)| frame as f32 * value).sum();
                let centre = f64::from(moment / band.iter().sum::<f32>());
                assert!((centre - excerpt.frame_at(CLICK_SECONDS, settings.frame_rate())).abs() < 0.1, "{seed}");
            }
        }
    }

    #[test]
    fn a_beat_lies_on_its_sound_in_every_copy() {
        const BEAT_SECONDS: f64 = 6.0;
        let folder = tempfile::TempDir::with_prefix("copies").unwrap();
        // One click, in a band that tells which copy it is.
        for (band, (name, speed)) in [("track", 1.0), ("track_ts-20", 0.8), ("track_ts20", 1.2)].into_iter().enumerate()
        {
            let frame = |seconds: f64| (seconds / speed * bundle::FRAME_RATE).round() as usize;
            let mut stored = Frames::zeros(frame(10.0), bundle::BANDS);
            stored.row_mut(frame(BEAT_SECONDS))[band] = 5.0;
            npy::write(&folder.path().join(format!("set/a/{name}.npy")), &stored).unwrap();
        }
        files::write_atomic(&folder.path().join("a.beats"), b"6.0\n").unwrap();
        let tracks = load(folder.path(), &FeatureSettings::mel128(), false).unwrap();

        let mut bands_met = BTreeSet::new();
        for seed in 0..40 {
            let excerpt = Excerpt::cut_from_any_copy(&tracks[0], 400, 0.9, &mut Random::new(&[seed])).unwrap();
            let values = excerpt.spectra.values();
            let peak = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap();
            let expected = excerpt.frame_at(BEAT_SECONDS, bundle::FRAME_RATE);
            assert!(((peak / bundle::BANDS) as f64 - expected).abs() < 0.51, "seed {seed}");
            bands_met.insert(peak % bundle::BANDS);
        }
        assert_eq!(bands_met.len(), 3);
    }
}
