//! The level of the sound through time, by which silence is found and the waveform is drawn.

/// Blocks a second.
const BLOCK_RATE: u32 = 50;
/// Minima and maxima are kept apart in this many lanes, which lets the compiler vectorise them.
const LANES: usize = 8;

/// Cuts sound into blocks as it arrives, and measures each.
pub struct EnvelopeMeter {
    block_size: usize,
    /// Samples short of a block.
    pending: Vec<f32>,
    swings: Vec<f32>,
}

impl EnvelopeMeter {
    pub fn new(sample_rate: u32) -> Self {
        Self { block_size: (sample_rate / BLOCK_RATE) as usize, pending: Vec::new(), swings: Vec::new() }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.pending.extend_from_slice(samples);
        self.swings.extend(self.pending.chunks_exact(self.block_size).map(swing));
        self.pending.drain(..self.pending.len() / self.block_size * self.block_size);
    }

    /// The swing of each block. The last is short, or empty.
    pub fn finish(mut self) -> Vec<f32> {
        self.swings.push(swing(&self.pending));
        self.swings
    }
}

/// From the lowest sample to the highest, which a DC offset does not change.
fn swing(samples: &[f32]) -> f32 {
    let first = samples.first().copied().unwrap_or(0.0);
    let mut low = [first; LANES];
    let mut high = [first; LANES];
    let (groups, _) = samples.as_chunks::<LANES>();
    for group in groups {
        for lane in 0..LANES {
            low[lane] = if group[lane] < low[lane] { group[lane] } else { low[lane] };
            high[lane] = if group[lane] > high[lane] { group[lane] } else { high[lane] };
        }
    }
    // Seeing the folds below, the compiler would not vectorise the loop above.
    let (low, high) = std::hint::black_box((low, high));
    high.into_iter().fold(first, f32::max) - low.into_iter().fold(first, f32::min)
}
