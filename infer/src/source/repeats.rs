//! The activations of a loop. One bar is too little for any method to hear, so the loop is played several times, and
//! the evidence of the repeats is averaged.

use crate::{Activations, Source, signal};
use ictus_data::audio::Audio;
use ictus_data::{Error, Result};

/// Sixteen bars of seven beats at 30 BPM.
const LONGEST_SECONDS: f64 = 224.0;
/// One bar of two beats at 300 BPM.
const SHORTEST_SECONDS: f64 = 0.4;
/// The loop is played for at least this long, and at least so many times.
const LEAST_PLAYED_SECONDS: f64 = 24.0;
const LEAST_REPEATS: usize = 3;
/// No method hears more than this sample rate holds.
const HIGHEST_RATE: u32 = 44_100;

impl Source<'_> {
    /// Reads all of `audio`, and gives the evidence of one round of it as it is heard when it repeats.
    pub fn analyse_loop(self, audio: &mut Audio<'_>) -> Result<Activations> {
        let sample_rate = audio.rate().min(HIGHEST_RATE);
        let most_samples = (LONGEST_SECONDS * f64::from(sample_rate)) as usize;
        let mut samples = Vec::new();
        audio.for_each_mono(sample_rate, |block| {
            if samples.len() <= most_samples {
                samples.extend_from_slice(block);
            }
        })?;
        let seconds = audio.seconds();
        if !(SHORTEST_SECONDS..=LONGEST_SECONDS).contains(&seconds) {
            return Err(Error::limit(format!(
                "a loop lasts from {SHORTEST_SECONDS} to {LONGEST_SECONDS} s, not {seconds:.3} s"
            )));
        }

        samples.resize((seconds * f64::from(sample_rate)).round() as usize, 0.0);
        let repeats = LEAST_REPEATS.max((LEAST_PLAYED_SECONDS / seconds).ceil() as usize);
        let played = self.analyse(&mut Audio::from_samples(&samples.repeat(repeats), sample_rate, 1)?)?;

        // The first and the last round have silence on one side, and are left out.
        let frames_a_round = samples.len() as f64 / f64::from(sample_rate) * played.rate;
        let fold = |values: &Vec<f32>| -> Vec<f32> {
            let mean = |frame: usize| {
                let in_round = |round: usize| signal::value_at(values, round as f64 * frames_a_round + frame as f64);
                (1..repeats - 1).map(in_round).sum::<f32>() / (repeats - 2) as f32
            };
            (0..frames_a_round.ceil() as usize).map(mean).collect()
        };
        Ok(Activations {
            beat: fold(&played.beat),
            downbeat: played.downbeat.as_ref().map(fold),
            onsets: if played.onsets.is_empty() { Vec::new() } else { fold(&played.onsets) },
            bar_network: None,
            harmony: played.harmony.iter().map(fold).collect(),
            envelope: played.envelope[..played.envelope.len().div_ceil(repeats)].to_vec(),
            seconds,
            warnings: audio.warnings(),
            ..played
        })
    }
}
