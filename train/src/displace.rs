//! An augmentation in which only the harmony shows the bar.
//!
//! In rendered music the drums give every bar away, so a network learns to trust them more than recordings deserve.
//! Here the mel bands, which carry the rhythm, are taken from half a bar further on, and the semitone bands stay. Beats
//! and backbeats are where they were, but the accent of the bar now falls in its middle.

use crate::excerpt::Excerpt;
use ictus_data::Labels;
use ictus_data::features::FeatureSettings;
use std::ops::Range;

/// A beat takes the sound of another only if that is about as long, so pauses stay where they are.
const LENGTH_RATIOS: Range<f64> = 0.75..1.33;
/// In a shorter bar, half a bar would turn the backbeat around.
const LEAST_BAR: u32 = 4;

/// Leaves the excerpt as it is unless its bars have one even length.
pub fn displace_rhythm(settings: &FeatureSettings, excerpt: &mut Excerpt, labels: &Labels) {
    let Some(half_bar) = labels.positions.as_deref().and_then(half_bar) else { return };
    let beats: Vec<f64> = labels.times.iter().map(|&time| excerpt.frame_at(time, settings.frame_rate())).collect();
    let span = |beat: usize| Some(*beats.get(beat)?..*beats.get(beat + 1)?);
    let original = excerpt.spectra.clone();
    let last_frame = (original.len() - 1) as f64;

    for (beat, &[start, end]) in beats.array_windows().enumerate() {
        let ratio = |other: &Range<f64>| (other.end - other.start) / (end - start);
        let fits = |other: &Range<f64>| other.start >= 0.0 && other.end <= last_frame;
        // Near the end, half a bar before is as good as half a bar after.
        let others = [span(beat + half_bar), beat.checked_sub(half_bar).and_then(span)].into_iter().flatten();
        let Some(other) = others.filter(fits).find(|other| LENGTH_RATIOS.contains(&ratio(other))) else { continue };
        for frame in start.ceil() as usize..original.len().min(end.ceil() as usize) {
            let place = other.start + (frame as f64 - start) * ratio(&other);
            let neighbours = original.row(place.floor() as usize).iter().zip(original.row(place.ceil() as usize));
            let mel_bands = &mut excerpt.spectra.row_mut(frame)[..settings.mel_bands()];
            for (value, (before, after)) in mel_bands.iter_mut().zip(neighbours) {
                *value = before + place.fract() as f32 * (after - before);
            }
        }
    }
}

/// The beats in half a bar.
fn half_bar(positions: &[u32]) -> Option<usize> {
    let bar = *positions.iter().max()?;
    let is_steady = positions.array_windows().all(|&[one, next]| next == one % bar + 1);
    (is_steady && bar >= LEAST_BAR && bar.is_multiple_of(2)).then_some(bar as usize / 2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::Frames;

    /// The first mel band and the first semitone band at each beat, where every band held the beat's place in the bar.
    fn displaced(bar: u32) -> [Vec<f32>; 2] {
        let settings = FeatureSettings::default();
        let positions: Vec<u32> = (0..10).map(|beat| beat % bar + 1).collect();
        let mut spectra = Frames::zeros(250, settings.bands());
        (0..10).for_each(|beat| spectra.row_mut(25 * beat).fill(positions[beat] as f32));
        let labels = Labels { times: (0..10).map(|beat| 0.5 * f64::from(beat)).collect(), positions: Some(positions) };
        let mut excerpt = Excerpt { spectra, start: 0.0, speed: 1.0, gain: 1.0 };
        displace_rhythm(&settings, &mut excerpt, &labels);
        assert!(excerpt.spectra.rows().enumerate().all(|(frame, row)| frame % 25 == 0 || row[0] == 0.0));
        [0, settings.mel_bands()].map(|band| excerpt.spectra.column(band).into_iter().step_by(25).take(9).collect())
    }

    #[test]
    fn the_rhythm_moves_by_half_a_bar_and_the_notes_stay() {
        let [rhythm, notes] = displaced(4);
        assert_eq!(rhythm, [3.0, 4.0, 1.0, 2.0, 3.0, 4.0, 1.0, 2.0, 3.0]);
        assert_eq!(notes, [1.0, 2.0, 3.0, 4.0, 1.0, 2.0, 3.0, 4.0, 1.0]);
    }

    #[test]
    fn waltzes_and_marches_are_left_alone() {
        for [rhythm, notes] in [displaced(2), displaced(3)] {
            assert_eq!(rhythm, notes);
        }
    }
}
