//! The notes that are new at a frame: those that sound from it on, and did not just before.
//!
//! A bar line brings new notes, while the old ones ring on past it, so this says more than a likeness of the two sides.
//! It is taken of the semitone bands' peaks, since a drum or a change of loudness raises all the bands together.

use super::{FeatureSettings, NoteSpan, fill_logs};
use crate::simd;

/// A peak is what a band has above the mean of those within so many semitones.
pub const PEAK_REACH: usize = 3;
/// Brings the peaks to about unit range.
pub const PEAK_SCALE: f32 = 3.0;
/// So many octaves fit into [`Notes`].
pub(super) const MAX_OCTAVES: usize = 5;
const LANES: usize = 64;

/// The semitone bands, padded to whole vectors.
type Notes = [f32; LANES];

/// Writes the last columns of the rows from frame `first` on. Frames past either end repeat the end frame.
#[inline(always)]
pub(super) fn fill(settings: &FeatureSettings, spectra: &[f32], gain: f32, first: usize, rows: &mut [f32]) {
    let Some(notes) = &settings.new_notes else { return };
    let bands = settings.bands();
    let mels = settings.mel_bands();
    let width = settings.width();
    let last_frame = spectra.len() / bands - 1;

    // The contrasts of this task's frames, and of as many on each side as the longest span reaches.
    let longest_step = notes.steps.iter().copied().max().unwrap_or(0);
    let before = longest_step * notes.spans.iter().map(|span| span.absent).max().unwrap_or(0);
    let after = longest_step * notes.spans.iter().map(|span| span.held).max().unwrap_or(0);
    let mut logs = vec![0.0; bands - mels];
    let mut contrasts = Vec::with_capacity(before + rows.len() / width + after);
    for shifted in first..first + before + rows.len() / width + after {
        let frame = shifted.saturating_sub(before).min(last_frame);
        fill_logs(&spectra[frame * bands..][mels..bands], gain, &mut logs);
        contrasts.push(contrast(&logs));
    }

    let mut column = width - settings.new_notes_width();
    for &step in &notes.steps {
        let peaks = peaks(&contrasts, step);
        for (index, row) in rows.chunks_exact_mut(width).enumerate() {
            for (&span, output) in notes.spans.iter().zip(&mut row[column..]) {
                *output = amount(&peaks, before + index, step, span);
            }
        }
        column += notes.spans.len();
    }
}

/// Each band less the mean of its neighbours. Bands past either end repeat the end band.
#[inline(always)]
fn contrast(logs: &[f32]) -> Notes {
    const NEIGHBOURS: usize = 2 * PEAK_REACH + 1;
    let mut padded = [logs[logs.len() - 1]; LANES + 2 * PEAK_REACH];
    padded[..PEAK_REACH].fill(logs[0]);
    padded[PEAK_REACH..][..logs.len()].copy_from_slice(logs);
    let mut notes = [0.0; LANES];
    for band in 0..LANES {
        let near: f32 = padded[band..][..NEIGHBOURS].iter().sum();
        notes[band] = PEAK_SCALE * (padded[band + PEAK_REACH] - near / NEIGHBOURS as f32);
    }
    notes[logs.len()..].fill(0.0);
    notes
}

/// For each frame, the positive part of the mean contrast over the `step` frames from it on.
#[inline(always)]
fn peaks(contrasts: &[Notes], step: usize) -> Vec<Notes> {
    let scale = 1.0 / step as f32;
    let mut sum = [0.0f32; LANES];
    let mut peaks = Vec::with_capacity(contrasts.len());
    for (frame, entering) in contrasts.iter().enumerate() {
        let leaving = frame.checked_sub(step).map_or(&[0.0; LANES], |frame| &contrasts[frame]);
        let mut peak = [0.0; LANES];
        for lane in 0..LANES {
            sum[lane] += entering[lane] - leaving[lane];
            peak[lane] = larger(scale * sum[lane], 0.0);
        }
        if frame + 1 >= step {
            peaks.push(peak);
        }
    }
    peaks
}

/// The Euclidean size of how far the lowest peaks from `now` on lie above the highest before.
#[inline(always)]
fn amount(peaks: &[Notes], now: usize, step: usize, span: NoteSpan) -> f32 {
    // Peaks are never negative, so their bits are ordered as they are. The minimum and the maximum of floats would be
    // compiled to masked stores, which are slow.
    let mut held: [u32; LANES] = bytemuck::cast(peaks[now]);
    for later in (1..span.held).map(|steps| &peaks[now + steps * step]) {
        for lane in 0..LANES {
            held[lane] = held[lane].min(later[lane].to_bits());
        }
    }
    let mut old = [0; LANES];
    for earlier in (1..span.absent + 1).map(|steps| &peaks[now - steps * step]) {
        for lane in 0..LANES {
            old[lane] = old[lane].max(earlier[lane].to_bits());
        }
    }
    let mut new = [0.0; LANES];
    for lane in 0..LANES {
        new[lane] = larger(f32::from_bits(held[lane]) - f32::from_bits(old[lane]), 0.0);
    }
    simd::dot(&new, &new).sqrt()
}

/// Unlike [`f32::max`], this is one instruction.
#[inline(always)]
fn larger(one: f32, other: f32) -> f32 {
    if one > other { one } else { other }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::unstandardized;
    use crate::{Frames, Random};

    #[test]
    fn it_is_the_plain_formula_across_tasks_and_at_both_ends() {
        const FRAMES: isize = 1100;
        let mut settings = FeatureSettings::default();
        settings.new_notes.as_mut().unwrap().steps.push(7);
        let notes = settings.new_notes.clone().unwrap();
        let random = &mut Random::new(&[]);
        let values = (0..FRAMES as usize * settings.bands()).map(|_| random.log_uniform(1e-3..30.0)).collect();
        let spectra = Frames::new(values, settings.bands());
        let log = |frame: isize, band: isize| {
            let row = spectra.row(frame.clamp(0, FRAMES - 1) as usize);
            f64::from(row[settings.mel_bands() + band.clamp(0, 59) as usize]).ln_1p()
        };
        let peak = |start: isize, step: isize, band: isize| {
            let contrast = |frame| log(frame, band) - (-3..=3).map(|near| log(frame, band + near)).sum::<f64>() / 7.0;
            (3.0 * (start..start + step).map(contrast).sum::<f64>() / step as f64).max(0.0)
        };
        for (_, arch) in simd::levels() {
            let features = unstandardized(&settings, spectra.values(), 1.0, arch);
            for frame in [0, 7, 500, 1023, 1024, FRAMES - 1] {
                let mut found = features.row(frame as usize)[settings.width() - settings.new_notes_width()..].iter();
                for (step, span) in
                    notes.steps.iter().flat_map(|&step| notes.spans.iter().map(move |s| (step as isize, s)))
                {
                    let new = |band| {
                        let at = |steps: isize| peak(frame + steps * step, step, band);
                        let held = (0..span.held as isize).map(at).fold(f64::MAX, f64::min);
                        (held - (-(span.absent as isize)..0).map(at).fold(0.0, f64::max)).max(0.0).powi(2)
                    };
                    let expected = (0..60).map(new).sum::<f64>().sqrt();
                    assert!((f64::from(*found.next().unwrap()) - expected).abs() < 1e-4, "frame {frame}");
                }
            }
        }
    }
}
