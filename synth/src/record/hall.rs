//! The dense reverberation of a real room, by convolution with noise that dies away.

use super::signal::{Filter, decay, mix_into, samples};
use ictus_data::Random;
use realfft::RealFftPlanner;

/// The reverberation of a random room, without the direct sound. It falls by 60 dB in `seconds`.
pub fn reverberate(sound: &[f32], seconds: f32, random: &mut Random) -> Vec<f32> {
    convolve(sound, &response(seconds, random))
}

/// An impulse response that builds up after a gap, and whose treble dies first.
fn response(seconds: f32, random: &mut Random) -> Vec<f32> {
    /// 60 dB is this many factors of e.
    const TIME_CONSTANTS: f32 = 6.9;
    let gap = samples(random.uniform(0.003..0.008 + 0.012 * seconds));
    let build_up = samples(random.uniform(0.002..0.004 + 0.02 * seconds)) as f32;
    let bass_decay = decay(seconds / TIME_CONSTANTS);
    let treble_decay = decay(seconds * random.uniform(0.3..0.8) / TIME_CONSTANTS);
    let mut crossover = Filter::new(random.log_uniform(1200.0..4000.0), 0.5);
    let mut bass = 1.0;
    let mut treble = random.uniform(0.3..1.0);
    let mut response = vec![0.0; gap];
    // The last 12 dB are too faint to be worth their time.
    for index in 0..samples(0.8 * seconds) {
        let noise = random.uniform(-1.0..1.0);
        let low = crossover.step(noise).low;
        response.push((bass * low + treble * (noise - low)) * (index as f32 / build_up).min(1.0));
        bass *= bass_decay;
        treble *= treble_decay;
    }
    response
}

/// By overlap and add. The result is as long as `sound`.
fn convolve(sound: &[f32], response: &[f32]) -> Vec<f32> {
    let size = (2 * response.len()).next_power_of_two();
    let mut planner = RealFftPlanner::<f32>::new();
    let forward = planner.plan_fft_forward(size);
    let inverse = planner.plan_fft_inverse(size);
    let spectrum_of = |block: &[f32]| {
        let mut padded = block.to_vec();
        padded.resize(size, 0.0);
        let mut spectrum = forward.make_output_vec();
        forward.process(&mut padded, &mut spectrum).expect("the buffers have the plan's sizes");
        spectrum
    };
    let transfer = spectrum_of(response);
    let hop = size - response.len();
    let mut result = vec![0.0; sound.len()];
    let mut filtered = inverse.make_output_vec();
    for (index, block) in sound.chunks(hop).enumerate() {
        let mut spectrum = spectrum_of(block);
        spectrum.iter_mut().zip(&transfer).for_each(|(bin, gain)| *bin *= gain);
        inverse.process(&mut spectrum, &mut filtered).expect("the product of two real signals' spectra is one too");
        mix_into(&mut result[index * hop..], &filtered, 1.0 / size as f32);
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn convolution_matches_the_plain_sum() {
        let random = &mut Random::new(&[]);
        let sound: Vec<f32> = (0..500).map(|_| random.normal()).collect();
        let response: Vec<f32> = (0..37).map(|_| random.normal()).collect();
        for (index, fast) in convolve(&sound, &response).into_iter().enumerate() {
            let plain: f32 = response.iter().zip(sound[..=index].iter().rev()).map(|(a, b)| a * b).sum();
            assert!((fast - plain).abs() < 1e-4, "{index}");
        }
    }
}
