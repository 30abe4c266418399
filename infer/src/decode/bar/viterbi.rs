//! The exact Viterbi search of the bar-pointer model.
//!
//! Within a beat the pointer has no choice, so only beat starts are scored. The cost of a tempo
//! change is linear in the log of the length, so the best source for every length comes from two
//! running maxima. No beat is shorter than [`LANES`] frames, so that many frames are independent,
//! and go through together. Scores are integers with the source's index in their lowest byte, which
//! makes one maximum carry both.

use ictus_data::simd::{self, Arch};

const LANES: usize = 16;
type Lanes = [i32; LANES];
/// Frames of scores that are kept: more than the longest beat and a block.
const RING: usize = 256;
/// Steps in one natural-log unit. Scores stay within ±2^23 steps for ten minutes of any input.
const STEPS: f32 = 64.0;
/// The furthest that a beat's own frames reach from its centre.
const MAX_REACH: usize = 10;
/// The share of a beat's length that counts as the beat itself.
const BEAT_SHARE: f32 = 0.07;
/// The prior on tempo: the likeliest length in frames, and the cost a second of being an octave off.
const USUAL_LENGTH: f32 = 55.0;
const OCTAVE_COST: f32 = 0.5;
/// Each beat earns this, which offsets what the transitions cost a faster tempo.
const BEAT_REWARD: f32 = 1.0;

/// One state's recent scores, by frame modulo [`RING`], with the first block repeated at the end.
#[derive(Clone)]
#[repr(align(64))]
struct Line([i32; RING + LANES]);

/// One beat of a bar.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub meter: u32,
    /// From 1.
    pub position: u32,
    pub cost: f32,
}

/// States and transitions. Costs are in natural-log units.
pub struct Space {
    /// Beat lengths in frames, increasing, from [`LANES`] to 200.
    pub lengths: Vec<usize>,
    /// The cost of changing the length by a factor of e.
    pub stiffness: f32,
    /// The beats of each meter in turn.
    pub slots: Vec<Slot>,
    pub meter_change: f32,
}

/// The log odds that each frame is part of a beat, and of a downbeat, with zeros around them.
pub struct Observations {
    gains: [Vec<f32>; 2],
    frames: usize,
}

impl Observations {
    pub fn new(gains: [&[f32]; 2]) -> Self {
        Self {
            gains: gains.map(|gains| [&[0.0; MAX_REACH], gains, &[0.0; MAX_REACH + LANES]].concat()),
            frames: gains[0].len(),
        }
    }

    /// The scores of beats of each length that start in the block from `frame`.
    #[inline(always)]
    fn fill(&self, downbeat: bool, frame: usize, reaches: &[(usize, f32)], scores: &mut [Lanes]) {
        let gains = &self.gains[usize::from(downbeat)][frame..][..2 * MAX_REACH + LANES];
        let (mut sums, mut edges) = ([[0.0f32; LANES]; MAX_REACH], [[0.0f32; LANES]; MAX_REACH]);
        let mut sum = *lanes(gains, MAX_REACH);
        for reach in 0..MAX_REACH {
            sums[reach] = sum;
            let (before, after) = (lanes(gains, MAX_REACH - reach - 1), lanes(gains, MAX_REACH + reach + 1));
            for lane in 0..LANES {
                edges[reach][lane] = before[lane] + after[lane];
                sum[lane] += edges[reach][lane];
            }
        }
        for (scores, &(whole, part)) in scores.iter_mut().zip(reaches) {
            for lane in 0..LANES {
                scores[lane] = fixed(sums[whole][lane] + part * edges[whole][lane]);
            }
        }
    }
}

/// How far the frames that count as the beat reach from its centre. They are a fixed share of
/// its length, so that no tempo is favoured for having more of them.
fn reach(length: usize) -> f32 {
    (0.5 * (length as f32 * BEAT_SHARE - 1.0)).clamp(0.0, MAX_REACH as f32 - 0.01)
}

#[inline(always)]
fn lanes<T>(values: &[T], start: usize) -> &[T; LANES] {
    values[start..].first_chunk().expect("the buffer is padded by a block")
}

/// A score as a whole number of steps above an empty lowest byte. Adding 1.5 × 2^23 leaves the
/// rounded number in a float's low bits, which vectorises where a cast does not.
#[inline(always)]
fn fixed(score: f32) -> i32 {
    ((score * STEPS + 12_582_912.0).to_bits() as i32).wrapping_sub(0x4b40_0000) << 8
}

/// The step from a beat length to the next one considered. A step of up to 2.5% is finer than
/// players keep time, and a mix of two lengths gives any tempo between.
pub fn spacing(length: usize) -> usize {
    (length / 40).max(1)
}

impl Space {
    /// For each length, the stiffness times its logarithm.
    fn heights(&self) -> Vec<i32> {
        self.lengths.iter().map(|&length| fixed(self.stiffness * (length as f32).ln())).collect()
    }

    /// For each length, the log of the factor that makes its transitions add up to one, and the
    /// prior on its tempo.
    fn priors(&self) -> Vec<i32> {
        let prior = |length: f32| {
            let normaliser = (0.5 * self.stiffness * spacing(length as usize) as f32 / length).tanh();
            BEAT_REWARD - OCTAVE_COST * length / 100.0 * (length / USUAL_LENGTH).log2().powi(2) + normaliser.ln()
        };
        self.lengths.iter().map(|&length| fixed(prior(length as f32))).collect()
    }

    /// The slots that can come before `slot`, with the cost of each.
    fn sources(&self, slot: usize) -> Vec<(usize, i32)> {
        let Slot { meter, position, .. } = self.slots[slot];
        let ends = self.slots.iter().enumerate().filter(|(_, other)| other.position == other.meter);
        match position {
            1 => ends
                .map(|(index, other)| (index, if other.meter == meter { 0 } else { fixed(self.meter_change) }))
                .collect(),
            _ => vec![(slot - 1, 0)],
        }
    }
}

/// The best path's score, and the frame and slot of each of its beats.
pub fn search(space: &Space, observations: &Observations, arch: Arch) -> (f32, Vec<(usize, usize)>) {
    let (count, slots) = (space.lengths.len(), space.slots.len());
    assert!(space.lengths[0] >= LANES && space.lengths[count - 1] + LANES <= RING);
    let sources: Vec<Vec<(usize, i32)>> = (0..slots).map(|slot| space.sources(slot)).collect();
    // Each slot has a row of source lengths, and where it has a choice, a row of source slots.
    let mut rows = vec![0];
    sources.iter().for_each(|sources| rows.push(rows[rows.len() - 1] + sources.len().min(2) * count));
    let mut pointers = vec![[0u8; LANES]; observations.frames.div_ceil(LANES) * rows[slots]];
    // The score of a beat by slot, length and start. Zero stands for a beat before the first frame.
    let mut ring = vec![Line([0; RING + LANES]); slots * count];
    simd::vectorized(
        arch,
        #[inline(always)]
        || forward(space, observations, &sources, &rows, &mut ring, &mut pointers),
    );

    let frames = observations.frames;
    let ends =
        (0..slots * count).flat_map(|state| (1..=space.lengths[state % count]).map(move |before| (state, before)));
    let (state, before) =
        ends.max_by_key(|&(state, before)| ring[state].0[(frames + RING - before) % RING]).expect("there is a state");
    let score = (ring[state].0[(frames + RING - before) % RING] >> 8) as f32 / STEPS;
    let (mut slot, mut length, mut start) = (state / count, state % count, frames.checked_sub(before));
    let mut path = Vec::new();
    while let Some(frame) = start {
        path.push((frame, slot));
        let pointer =
            |offset: usize| usize::from(pointers[frame / LANES * rows[slots] + rows[slot] + offset][frame % LANES]);
        length = pointer(length);
        slot = sources[slot][if sources[slot].len() > 1 { pointer(count + length) } else { 0 }].0;
        start = frame.checked_sub(space.lengths[length]);
    }
    path.reverse();
    (score, path)
}

#[inline(always)]
fn forward(
    space: &Space,
    observations: &Observations,
    sources: &[Vec<(usize, i32)>],
    rows: &[usize],
    ring: &mut [Line],
    pointers: &mut [[u8; LANES]],
) {
    let (heights, priors) = (space.heights(), space.priors());
    let count = heights.len();
    let reaches: Vec<(usize, f32)> =
        space.lengths.iter().map(|&length| reach(length)).map(|reach| (reach as usize, reach.fract())).collect();
    let [mut ending, mut rising, beat, downbeat] = [0; 4].map(|_| vec![[0; LANES]; count]);
    let mut gains = [beat, downbeat];
    for (block, pointers) in pointers.chunks_exact_mut(rows[rows.len() - 1]).enumerate() {
        let (frame, place) = (block * LANES, block * LANES % RING);
        for (kind, gains) in gains.iter_mut().enumerate().skip(usize::from(sources.len() == 1)) {
            observations.fill(kind == 1, frame, &reaches, gains);
        }
        for (slot, sources) in sources.iter().enumerate() {
            let (from_length, from_slot) = pointers[rows[slot]..rows[slot + 1]].split_at_mut(count);
            let mut best = [i32::MIN; LANES];
            for length in 0..count {
                let start = (frame + RING - space.lengths[length]) % RING;
                let mut score = *lanes(&ring[sources[0].0 * count + length].0, start);
                if sources.len() > 1 {
                    score = score.map(|score| score - sources[0].1);
                    for (choice, &(source, cost)) in sources.iter().enumerate().skip(1) {
                        let other = lanes(&ring[source * count + length].0, start);
                        for lane in 0..LANES {
                            score[lane] = score[lane].max(other[lane] - cost + choice as i32);
                        }
                    }
                    from_slot[length] = score.map(|score| score as u8);
                }
                for lane in 0..LANES {
                    score[lane] = score[lane] & !0xff | length as i32;
                    best[lane] = best[lane].max(score[lane] + heights[length]);
                }
                (ending[length], rising[length]) = (score, best);
            }
            let (gains, cost) = (&gains[usize::from(space.slots[slot].position == 1)], fixed(space.slots[slot].cost));
            let mut best = [i32::MIN; LANES];
            for length in (0..count).rev() {
                let (height, prior) = (heights[length], priors[length] - cost);
                let (ending, rising, gains) = (ending[length], rising[length], gains[length]);
                let (mut score, mut source) = ([0; LANES], [0; LANES]);
                for lane in 0..LANES {
                    best[lane] = best[lane].max(ending[lane] - height);
                    let chosen = (best[lane] + height).max(rising[lane] - height);
                    source[lane] = chosen as u8;
                    score[lane] = (chosen & !0xff) + prior + gains[lane];
                }
                from_length[length] = source;
                let line = &mut ring[slot * count + length].0;
                line[place..][..LANES].copy_from_slice(&score);
                if place == 0 {
                    line[RING..].copy_from_slice(&score);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The best score, from every source of every state in turn.
    fn plain(space: &Space, gains: [&[f32]; 2]) -> f32 {
        let lengths = &space.lengths;
        let (heights, priors, frames) = (space.heights(), space.priors(), gains[0].len());
        let mut scores = vec![vec![vec![0.0f32; lengths.len()]; space.slots.len()]; frames];
        let nats = |fixed: i32| (fixed >> 8) as f32 / STEPS;
        let mut best = f32::MIN;
        for frame in 0..frames {
            for (slot, details) in space.slots.iter().enumerate() {
                for (to, &length) in lengths.iter().enumerate() {
                    let mut arrival = f32::MIN;
                    for (source, cost) in space.sources(slot) {
                        for (from, &before) in lengths.iter().enumerate() {
                            let earlier = frame.checked_sub(before).map_or(0.0, |start| scores[start][source][from]);
                            arrival = arrival.max(earlier - nats(cost) - nats((heights[to] - heights[from]).abs()));
                        }
                    }
                    let weight = |other: usize| (reach(length) + 1.0 - other.abs_diff(frame) as f32).clamp(0.0, 1.0);
                    let gain: f32 = gains[usize::from(details.position == 1)]
                        .iter()
                        .enumerate()
                        .map(|(other, gain)| weight(other) * gain)
                        .sum();
                    scores[frame][slot][to] = arrival + nats(fixed(gain)) + nats(priors[to] - fixed(details.cost));
                    best = if frame + length >= frames { best.max(scores[frame][slot][to]) } else { best };
                }
            }
        }
        best
    }

    #[test]
    fn every_simd_level_finds_the_score_of_the_plain_search() {
        let mut random = ictus_data::Random::new(&[]);
        let [beat, downbeat] = [0; 2].map(|_| (0..700).map(|_| random.uniform(-3.0..4.0)).collect::<Vec<_>>());
        let slots = [2, 3]
            .into_iter()
            .flat_map(|meter| (1..=meter).map(move |position| Slot { meter, position, cost: 0.1 * meter as f32 }));
        let space = Space {
            lengths: (20..=45).filter(|length| length % 7 != 0).collect(),
            stiffness: 10.0,
            slots: slots.collect(),
            meter_change: 1.0,
        };
        let observations = Observations::new([&beat, &downbeat]);
        let (expected, portable) = (plain(&space, [&beat, &downbeat]), search(&space, &observations, Arch::Scalar));
        assert!((portable.0 - expected).abs() < 0.05, "{} against {expected}", portable.0);
        assert!(portable.1.windows(2).all(|pair| space.sources(pair[1].1).iter().any(|source| source.0 == pair[0].1)));
        for (name, arch) in simd::levels() {
            assert_eq!(search(&space, &observations, arch), portable, "{name}");
        }
    }
}
