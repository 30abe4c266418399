//! Standardisation: each column loses its local mean, and is divided by its local deviation.
//!
//! A record's equaliser, compressor and hall change the mean and the contrast of every band. With those taken out,
//! recorded music looks more like rendered music, and a soft passage like a loud one.

use super::{FeatureSettings, StandardizeSettings};
use crate::{Frames, simd};
use pulp::Arch;

/// The deviation that a column is brought to, if its own is well above the floor.
pub const STANDARD_DEVIATION: f32 = 0.5;

/// Each column's totals over a window of frames, in double precision because they are carried through a whole song.
struct Window {
    sums: Vec<f64>,
    sums_of_squares: Vec<f64>,
}

/// Standardises `features` in place, if the settings ask for it.
pub fn standardize(settings: &FeatureSettings, features: &mut Frames, arch: Arch) {
    if let Some(settings) = &settings.standardize {
        simd::vectorized(
            arch,
            #[inline(always)]
            || slide(settings, features),
        );
    }
}

#[inline(always)]
fn slide(settings: &StandardizeSettings, features: &mut Frames) {
    let StandardizeSettings { reach, floor } = *settings;
    let frames = features.len();
    let width = features.width();
    let silence = vec![0.0; width];
    let mut window = Window { sums: vec![0.0; width], sums_of_squares: vec![0.0; width] };
    for frame in 0..reach.min(frames) {
        window.exchange(features.row(frame), &silence);
    }

    // A row is overwritten before it leaves the window, so a ring keeps what it held.
    let mut ring = Frames::zeros(reach + 1, width);
    for frame in 0..frames {
        let kept = ring.row_mut(frame % (reach + 1));
        let entering = if frame + reach < frames { features.row(frame + reach) } else { &silence };
        window.exchange(entering, kept);
        kept.copy_from_slice(features.row(frame));
        let count = frames.min(frame + reach + 1) - frame.saturating_sub(reach);
        window.apply(count, floor, features.row_mut(frame));
    }
}

impl Window {
    #[inline(always)]
    fn exchange(&mut self, entering: &[f32], leaving: &[f32]) {
        let totals = self.sums.iter_mut().zip(&mut self.sums_of_squares);
        for ((sum, sum_of_squares), (&entering, &leaving)) in totals.zip(entering.iter().zip(leaving)) {
            let (entering, leaving) = (f64::from(entering), f64::from(leaving));
            *sum += entering - leaving;
            *sum_of_squares += (entering - leaving) * (entering + leaving);
        }
    }

    /// Standardises a row by the `count` frames in the window.
    #[inline(always)]
    fn apply(&self, count: usize, floor: f32, row: &mut [f32]) {
        let share = 1.0 / count as f32;
        for (value, (&sum, &sum_of_squares)) in row.iter_mut().zip(self.sums.iter().zip(&self.sums_of_squares)) {
            let mean = share * sum as f32;
            let variance = (share * sum_of_squares as f32 - mean * mean).max(0.0);
            *value = STANDARD_DEVIATION * (*value - mean) / (variance + floor * floor).sqrt();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn it_is_the_plain_formula_at_any_length_and_level() {
        let random = &mut Random::new(&[]);
        for (frames, reach) in [(0, 3), (1, 1), (3, 5), (6, 5), (7, 3), (3000, 200)] {
            let standardize_settings = StandardizeSettings { reach, floor: 0.1 };
            let settings = FeatureSettings { standardize: Some(standardize_settings), ..FeatureSettings::default() };
            // The second half is constant, where any drift in the totals would show.
            let value = |index: usize| if 2 * index < frames * 19 { random.uniform(-1.0..4.0) } else { 1.5 };
            let plain = Frames::new((0..frames * 19).map(value).collect(), 19);
            let standardized = |(_, arch): (&str, Arch)| {
                let mut found = plain.clone();
                standardize(&settings, &mut found, arch);
                found
            };
            let by_level: Vec<Frames> = simd::levels().into_iter().map(standardized).collect();
            for column in 0..19 {
                let values: Vec<f64> = plain.column(column).into_iter().map(f64::from).collect();
                for frame in 0..frames {
                    let near = &values[frame.saturating_sub(reach)..frames.min(frame + reach + 1)];
                    let mean = near.iter().sum::<f64>() / near.len() as f64;
                    let variance = near.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / near.len() as f64;
                    let expected = 0.5 * (values[frame] - mean) / (variance + 0.01).sqrt();
                    for found in &by_level {
                        assert!((f64::from(found.row(frame)[column]) - expected).abs() < 2e-5, "{frame} of {frames}");
                    }
                }
            }
        }
    }
}
