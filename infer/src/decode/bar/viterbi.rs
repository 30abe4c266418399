//! The exact Viterbi search of the bar-pointer model.
//!
//! Within a beat the pointer has no choice, so only beat starts are scored. The cost of a tempo
//! change is linear in the log of the length, so the best source for every length comes from two
//! running maxima. No beat is shorter than [`LANES`] frames, so that many frames are independent,
//! and go through together. Scores are integers with the source's index in their lowest byte, which
//! makes one maximum carry both.
//!
//! A search can go from both ends at once, on two threads, and meet at the best beat across a frame.

use super::observations::{Observations, reach};
use super::score::{LANES, STEPS, fixed, lanes};
use super::space::Space;
use ictus_data::simd::{self, Arch};

/// Frames of scores that are kept: more than the longest beat and a block.
const RING: usize = 256;

/// One state's recent scores, by frame modulo [`RING`], with the first block repeated at the end.
#[derive(Clone)]
#[repr(align(64))]
struct Line([i32; RING + LANES]);

/// The best path's score, and the frame and slot of each of its beats. The frames from `meeting` on are searched from
/// the end, which changes only how ties are broken.
pub fn search(space: &Space, observations: &Observations, meeting: usize, arch: Arch) -> (f32, Vec<(usize, usize)>) {
    let (count, frames) = (space.lengths.len(), observations.frames);
    assert!(space.lengths[0] >= LANES && space.lengths[count - 1] + LANES <= RING && meeting <= frames);
    let (early, late) = rayon::join(
        || Pass::new::<false>(space, observations, meeting, arch),
        || (meeting < frames).then(|| Pass::new::<true>(space, &observations.mirrored(), frames - meeting, arch)),
    );
    // A beat across the meeting is its state, and its frames before it. The mirror sees the rest of them.
    let after = |state: usize, before: usize| space.lengths[state % count] + 1 - before;
    let total = |&(state, before): &(usize, usize)| {
        early.score(state, before) + late.as_ref().map_or(0, |late| late.score(state, after(state, before)))
    };
    let crossings = (0..space.slots.len() * count)
        .flat_map(|state| (1..=space.lengths[state % count]).map(move |before| (state, before)));
    let (state, before) = crossings.max_by_key(total).expect("there is a state");
    let mut path: Vec<_> = early.trace(state, before).iter().rev().map(|&(frame, slot, _)| (frame, slot)).collect();
    let rest = late.iter().flat_map(|late| late.trace(state, after(state, before)));
    path.extend(rest.map(|(frame, _, next)| (frames - 1 - frame, next)));
    ((total(&(state, before)) >> 8) as f32 / STEPS, path)
}

/// The search over the first `frames`, from the start or in a mirror. In the mirror a beat is entered at its end, and
/// so earns its own score as it is left.
struct Pass<'a> {
    space: &'a Space,
    frames: usize,
    sources: Vec<Vec<(usize, i32)>>,
    /// Where each slot's pointers start within a block's. A slot has a row of source lengths, and where it has a choice,
    /// a row of source slots.
    rows: Vec<usize>,
    pointers: Vec<[u8; LANES]>,
    /// The score of a beat by slot, length and start. Zero stands for a beat before the first frame.
    ring: Vec<Line>,
}

impl<'a> Pass<'a> {
    fn new<const MIRRORED: bool>(space: &'a Space, observations: &Observations, frames: usize, arch: Arch) -> Self {
        let (count, slots) = (space.lengths.len(), space.slots.len());
        let sources: Vec<_> =
            (0..slots).map(|slot| if MIRRORED { space.successors(slot) } else { space.sources(slot) }).collect();
        let mut rows = vec![0];
        sources.iter().for_each(|sources| rows.push(rows[rows.len() - 1] + sources.len().min(2) * count));
        let mut pointers = vec![[0; LANES]; frames.div_ceil(LANES) * rows[slots]];
        let mut ring = vec![Line([0; RING + LANES]); slots * count];
        simd::vectorized(
            arch,
            #[inline(always)]
            || forward::<MIRRORED>(space, observations, &sources, &rows, &mut ring, &mut pointers),
        );
        Self { space, frames, sources, rows, pointers, ring }
    }

    /// The score of the beat that starts `before` the end of the pass.
    fn score(&self, state: usize, before: usize) -> i32 {
        self.ring[state].0[(self.frames + RING - before) % RING]
    }

    /// From that beat back to the first: its frame, its slot, and the slot that it comes from.
    fn trace(&self, state: usize, before: usize) -> Vec<(usize, usize, usize)> {
        let (count, block_size) = (self.space.lengths.len(), self.rows[self.rows.len() - 1]);
        let (mut slot, mut length, mut start) = (state / count, state % count, self.frames.checked_sub(before));
        let mut path = Vec::new();
        while let Some(frame) = start {
            let (pointers, sources) =
                (&self.pointers[frame / LANES * block_size + self.rows[slot]..], &self.sources[slot]);
            let pointer = |offset: usize| usize::from(pointers[offset][frame % LANES]);
            length = pointer(length);
            let source = sources[if sources.len() > 1 { pointer(count + length) } else { 0 }].0;
            path.push((frame, slot, source));
            (slot, start) = (source, frame.checked_sub(self.space.lengths[length]));
        }
        path
    }
}

#[inline(always)]
fn forward<const MIRRORED: bool>(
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
            // In the mirror, the sources are all downbeats or none is.
            let earner = space.slots[if MIRRORED { sources[0].0 } else { slot }];
            let (gains, cost) = (&gains[usize::from(earner.position == 1)], fixed(earner.cost));
            let mut best = [i32::MIN; LANES];
            for length in 0..count {
                let start = (frame + RING - space.lengths[length]) % RING;
                let mut score = *lanes(&ring[sources[0].0 * count + length].0, start);
                if MIRRORED || sources.len() > 1 {
                    score = score.map(|score| score - sources[0].1);
                }
                if sources.len() > 1 {
                    for (choice, &(source, cost)) in sources.iter().enumerate().skip(1) {
                        let other = lanes(&ring[source * count + length].0, start);
                        for lane in 0..LANES {
                            score[lane] = score[lane].max(other[lane] - cost + choice as i32);
                        }
                    }
                    from_slot[length] = score.map(|score| score as u8);
                }
                let (prior, gains) = (priors[length], gains[length]);
                for lane in 0..LANES {
                    let earned = if MIRRORED { prior + gains[lane] } else { 0 };
                    score[lane] = (score[lane] + earned) & !0xff | length as i32;
                    best[lane] = best[lane].max(score[lane] + heights[length]);
                }
                (ending[length], rising[length]) = (score, best);
            }
            let mut best = [i32::MIN; LANES];
            for length in (0..count).rev() {
                let (height, prior) = (heights[length], priors[length] - cost);
                let (ending, rising, gains) = (ending[length], rising[length], gains[length]);
                let (mut score, mut source) = ([0; LANES], [0; LANES]);
                for lane in 0..LANES {
                    best[lane] = best[lane].max(ending[lane] - height);
                    let chosen = (best[lane] + height).max(rising[lane] - height);
                    source[lane] = chosen as u8;
                    score[lane] = (chosen & !0xff) + if MIRRORED { 0 } else { prior + gains[lane] };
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
    use super::super::space::Slot;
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
    fn every_simd_level_and_meeting_finds_the_score_of_the_plain_search() {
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
        let expected = plain(&space, [&beat, &downbeat]);
        let whole = search(&space, &observations, 700, Arch::Scalar);
        assert!((whole.0 - expected).abs() < 0.05, "{} against {expected}", whole.0);
        assert!(whole.1.windows(2).all(|pair| space.sources(pair[1].1).iter().any(|source| source.0 == pair[0].1)));
        for meeting in [45, 333, 352, 690, 699, 700] {
            for (name, arch) in simd::levels() {
                assert_eq!(search(&space, &observations, meeting, arch), whole, "{name}, meeting at {meeting}");
            }
        }
    }
}
