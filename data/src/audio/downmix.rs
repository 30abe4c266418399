//! Many channels to one.

/// Averages the channels. When left and right cancel (a miswired cable, a widening effect), the
/// right one is inverted first, or the music would vanish.
pub struct Downmix {
    channels: usize,
    /// Frames over which the sums below fade.
    memory: f32,
    /// Recent sums of left × right and of (left² + right²) / 2.
    product: f32,
    power: f32,
    mono: Vec<f32>,
}

impl Downmix {
    const CANCELLING_CORRELATION: f32 = -0.8;

    pub fn new(channels: usize, rate: u32) -> Self {
        Self { channels, memory: 3.0 * rate as f32, product: 0.0, power: 0.0, mono: Vec::new() }
    }

    /// The mono form of the next interleaved block.
    pub fn mono<'a>(&'a mut self, block: &'a [f32]) -> &'a [f32] {
        if self.channels == 1 {
            return block;
        }
        let frames = block.chunks_exact(self.channels);
        let fade = (-(frames.len() as f32) / self.memory).exp();
        (self.product, self.power) = (self.product * fade, self.power * fade);
        // Every seventh frame is plenty for a correlation.
        for frame in frames.clone().step_by(7) {
            self.product += frame[0] * frame[1];
            self.power += 0.5 * (frame[0] * frame[0] + frame[1] * frame[1]);
        }
        let sign = if self.product < Self::CANCELLING_CORRELATION * self.power { -1.0 } else { 1.0 };
        let scale = 1.0 / self.channels as f32;
        self.mono.clear();
        if self.channels == 2 {
            self.mono.extend(block.as_chunks().0.iter().map(|[left, right]| (left + sign * right) * scale));
        } else {
            self.mono.extend(frames.map(|frame| (frame[0] + sign * frame[1] + frame[2..].iter().sum::<f32>()) * scale));
        }
        &self.mono
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn averages_unless_the_channels_cancel() {
        assert_eq!(Downmix::new(2, 8000).mono(&[1.0, 0.0, 0.5, 0.5]), [0.5, 0.5]);
        assert_eq!(Downmix::new(2, 8000).mono(&[1.0, -1.0, -0.5, 0.5]), [1.0, -0.5]);
        assert_eq!(Downmix::new(4, 8000).mono(&[1.0, 1.0, 2.0, 0.0]), [1.0]);
    }
}
