//! Telling hiss and hum from music. Every method finds some pulse in steady noise, as people do.
//!
//! The overall level cannot tell them apart, since a limiter or a distorting amplifier holds it as still as that of
//! noise. But nothing holds every octave still at once while notes change and drums strike. So sound is steady only if
//! the power in its octave bands varies no more than chance makes it, and has no memory.

use crate::activations::Steadiness;
use crate::signal;
use ictus_data::simd::{self, Arch};

/// Power is summed over spans of a tenth of a second, which hold whole cycles of mains hum at 50 Hz and at 60.
const SPAN_RATE: u32 = 10;
/// Octaves down from half the sample rate: to 86 Hz at 22.05 kHz. Lower sound leaks into them all.
const BANDS: usize = 7;
/// The samples before a span that its bands depend on.
const HISTORY: usize = (1 << BANDS) - 1;
/// Spans this far below the loudest (60 dB) are silence.
const SILENT_POWER: f32 = 1e-6;
/// Spans left out at each end of the sound, for the partial one and the click of a sudden start or stop.
const EDGE_SPANS: usize = 2;
/// A band's power counts as no further than this below its mean (30 dB).
const POWER_FLOOR: f32 = 1e-3;

/// A variance of log power that is too small to hear (0.2 dB), such as that of hum drifting against the spans.
const RIPPLE_VARIANCE: f32 = 0.002;
/// A variance that is measured on n spans may be too high by this over the root of n, as a share of itself.
const VARIANCE_ERROR: f32 = 2.0;
/// Noise only some 30 Hz wide has this variance. More comes from separate sounds.
const NARROW_NOISE_VARIANCE: f32 = 0.3;
/// Memory is looked for up to this many spans: three seconds.
const LONGEST_LAG: usize = 30;
/// A correlation is memory from this many standard errors in one band.
const BAND_SIGNIFICANCE: f32 = 4.5;
/// The same for the mean over the bands. It is higher because they overlap, and so do not err independently.
const MEAN_SIGNIFICANCE: f32 = 6.0;
/// A smaller correlation is no memory, however long the sound.
const LEAST_MEMORY: f32 = 0.1;
/// In fewer spans than this (ten seconds), music too may show no memory.
const ENOUGH_SPANS: usize = 100;

/// The power of each band in one span, from the highest band down.
type Powers = [f32; BANDS];

/// Measures sound as it arrives.
pub struct SteadinessMeter {
    arch: Arch,
    span_size: usize,
    /// The [`HISTORY`], then the samples short of a span.
    pending: Vec<f32>,
    filters: HaarFilters,
    spans: Vec<Powers>,
}

impl SteadinessMeter {
    pub fn new(sample_rate: u32) -> Self {
        let span_size = (sample_rate / SPAN_RATE) as usize;
        let filters = HaarFilters::new(span_size);
        Self { arch: simd::best(), span_size, pending: vec![0.0; HISTORY], filters, spans: Vec::new() }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.pending.extend_from_slice(samples);
        let mut start = 0;
        while let Some(span) = self.pending.get(start..start + HISTORY + self.span_size) {
            self.spans.push(simd::vectorized(
                self.arch,
                #[inline(always)]
                || self.filters.powers(span),
            ));
            start += self.span_size;
        }
        self.pending.drain(..start);
    }

    pub fn finish(self) -> Steadiness {
        let spans = heard(&self.spans);
        let bands: Vec<Band> = (0..BANDS).map(|band| Band::of(spans, band)).collect();
        if has_memory(&bands, spans.len()) {
            return Steadiness::Moving;
        }

        // How much the bands vary: in itself, and as a multiple of what chance gives.
        let mut mean_variance = 0.0;
        let mut mean_excess = 0.0;
        for (index, band) in bands.iter().enumerate() {
            mean_variance += band.variance / BANDS as f32;
            mean_excess += band.variance / self.chance_variance(index) / BANDS as f32;
        }
        if mean_excess <= 1.0 + VARIANCE_ERROR / (spans.len().max(1) as f32).sqrt() {
            Steadiness::Steady
        } else if spans.len() >= ENOUGH_SPANS && mean_variance < NARROW_NOISE_VARIANCE {
            Steadiness::Aimless
        } else {
            Steadiness::Moving
        }
    }

    /// The variance of a band's log power in steady sound. For n independent Gaussian samples it is 2 / n, and
    /// each octave down has half as many.
    fn chance_variance(&self, band: usize) -> f32 {
        let independent_samples = self.span_size as f32 / (2 << band) as f32;
        RIPPLE_VARIANCE + 2.0 / independent_samples
    }
}

/// The spans that lie well inside the sound, without the silence around it.
fn heard(spans: &[Powers]) -> &[Powers] {
    let totals: Vec<f32> = spans.iter().map(|powers| powers.iter().sum()).collect();
    let threshold = SILENT_POWER * signal::highest(&totals);
    let start = totals.iter().position(|&total| total > threshold).unwrap_or(0);
    let end = totals.iter().rposition(|&total| total > threshold).map_or(0, |last| last + 1);
    spans.get(start + EDGE_SPANS..end.saturating_sub(EDGE_SPANS)).unwrap_or_default()
}

/// One band through time.
struct Band {
    /// The log power less its mean, which leaves nothing of the sound's gain or colour.
    levels: Vec<f32>,
    variance: f32,
}

impl Band {
    fn of(spans: &[Powers], band: usize) -> Self {
        let powers: Vec<f32> = spans.iter().map(|powers| powers[band]).collect();
        let floor = POWER_FLOOR * signal::mean(&powers) + f32::MIN_POSITIVE;
        let log_powers: Vec<f32> = powers.iter().map(|power| simd::ln(power + floor)).collect();
        let mean = signal::mean(&log_powers);
        let levels: Vec<f32> = log_powers.iter().map(|level| level - mean).collect();
        Self { variance: signal::unbiased_correlation(&levels, 0), levels }
    }

    /// The autocorrelation, from -1 to 1. That of mere ripple is near zero.
    fn correlation(&self, lag: usize) -> f32 {
        let covariance = signal::correlation(&self.levels, lag) / self.levels.len().max(1) as f32;
        covariance / (self.variance + RIPPLE_VARIANCE)
    }
}

/// Whether the levels resemble themselves at some lag by more than chance, as held notes and repeated hits make them:
/// clearly in one band, or faintly in all.
fn has_memory(bands: &[Band], spans: usize) -> bool {
    let band_error = (spans.max(1) as f32).sqrt().recip();
    let mean_error = band_error / (BANDS as f32).sqrt();
    let least_in_one = (BAND_SIGNIFICANCE * band_error).max(LEAST_MEMORY);
    let least_in_all = (MEAN_SIGNIFICANCE * mean_error).max(LEAST_MEMORY);
    (1..=LONGEST_LAG).any(|lag| {
        let correlations: Vec<f32> = bands.iter().map(|band| band.correlation(lag)).collect();
        signal::highest(&correlations) > least_in_one || signal::mean(&correlations) > least_in_all
    })
}

/// The Haar wavelet's octave filters. They are not decimated, so a pulse has the same power wherever it falls.
struct HaarFilters {
    /// What is below the bands so far, and room for the same with one more band taken out.
    low: Vec<f32>,
    lower: Vec<f32>,
}

impl HaarFilters {
    fn new(span_size: usize) -> Self {
        Self { low: vec![0.0; HISTORY + span_size], lower: vec![0.0; HISTORY + span_size] }
    }

    /// `samples` are a span with its [`HISTORY`].
    #[inline(always)]
    fn powers(&mut self, samples: &[f32]) -> Powers {
        let span_size = samples.len() - HISTORY;
        self.low.copy_from_slice(samples);
        let mut powers = [0.0; BANDS];
        for (octave, power) in powers.iter_mut().enumerate() {
            let (span, history) = self.lower.split_at_mut(span_size);
            let later = &self.low[1 << octave..];
            *power = split_octave(&self.low, later, span);
            split_octave(&self.low[span_size..], &later[span_size..], history);
            std::mem::swap(&mut self.low, &mut self.lower);
        }
        powers
    }
}

/// Of two samples 1, 2, 4 and so on apart, half the difference is the top octave, and the mean is the rest. Writes the
/// rest to `lower`, as far as all three reach, and gives the power of the octave.
#[inline(always)]
fn split_octave(earlier: &[f32], later: &[f32], lower: &mut [f32]) -> f32 {
    const LANES: usize = 16;
    let count = lower.len().min(earlier.len()).min(later.len());
    let (earlier_groups, earlier_rest) = earlier[..count].as_chunks::<LANES>();
    let (later_groups, later_rest) = later[..count].as_chunks::<LANES>();
    let (lower_groups, lower_rest) = lower[..count].as_chunks_mut::<LANES>();
    let mut squares = [0.0f32; LANES];
    for (lower, (&earlier, &later)) in lower_groups.iter_mut().zip(earlier_groups.iter().zip(later_groups)) {
        for lane in 0..LANES {
            lower[lane] = 0.5 * (later[lane] + earlier[lane]);
            squares[lane] += (later[lane] - earlier[lane]).powi(2);
        }
    }
    // Seeing the sum below, the compiler would not vectorise the loop above.
    let mut sum: f32 = std::hint::black_box(squares).iter().sum();
    for (lower, (earlier, later)) in lower_rest.iter_mut().zip(earlier_rest.iter().zip(later_rest)) {
        *lower = 0.5 * (later + earlier);
        sum += (later - earlier).powi(2);
    }
    0.25 * sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::Random;

    fn steadiness(samples: &[f32], sample_rate: u32, block: usize) -> Steadiness {
        let mut meter = SteadinessMeter::new(sample_rate);
        samples.chunks(block).for_each(|block| meter.push(block));
        meter.finish()
    }

    /// White noise through a one-pole low-pass filter.
    fn noise(random: &mut Random, pole: f32, length: usize) -> Vec<f32> {
        let mut value = 0.0;
        let next = |_| {
            value = pole * value + random.uniform(-1.0..1.0);
            value
        };
        (0..length).map(next).collect()
    }

    #[test]
    fn noise_of_any_colour_length_level_and_rate_is_steady() {
        for seed in 0..200 {
            let mut random = Random::new(&[seed]);
            let rate = random.pick(&[11_025, 22_050, 44_100]);
            let length = (random.log_uniform(0.1..30.0) * rate as f32) as usize;
            let pole = random.pick(&[0.0, 0.9, 0.999]);
            let gain = random.gain_db(-110.0..0.0);
            let mut samples = vec![0.0; random.below(20_000)];
            samples.extend(noise(&mut random, pole, length).iter().map(|sample| gain * sample));
            assert_eq!(steadiness(&samples, rate, 1 + random.below(9000)), Steadiness::Steady, "seed {seed}");
        }
    }

    #[test]
    fn hits_are_heard_through_a_limiter_that_leaves_every_sample_at_full_scale() {
        const RATE: usize = 22_050;
        for seconds in [2, 30] {
            let mut random = Random::new(&[]);
            let wall = noise(&mut random, 0.9, seconds * RATE);
            let limited = |(index, wall): (usize, &f32)| {
                let age = (index % (RATE / 2)) as f32 / RATE as f32;
                (wall + 3.0 * (-15.0 * age).exp() * random.uniform(-1.0..1.0)).signum()
            };
            let samples: Vec<f32> = wall.iter().enumerate().map(limited).collect();
            assert_eq!(steadiness(&samples, RATE as u32, 4096), Steadiness::Moving, "{seconds} s");
        }
    }
}
