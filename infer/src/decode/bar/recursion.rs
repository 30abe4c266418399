//! Viterbi's recursion for the bar-pointer model, which is where the decoder spends its time.
//!
//! With δ(t, s, l) the best score of a path whose latest beat starts at frame t, in slot s, with length l:
//!
//! ```text
//! ended(k)   = max over predecessors r of s:  δ(t - k, r, k) - cost(r, s)
//! δ(t, s, l) = earned(t, s, l) + max over lengths k:  ended(k) - |height(l) - height(k)|
//! ```
//!
//! The second maximum splits at k = l into two running maxima, one up the lengths and one down, so its cost is linear
//! in their number. No beat is shorter than [`LANES`] frames, so that many frames are independent, and go through
//! together.
//!
//! `MIRRORED` runs the same from the end of the piece. There a beat is entered at its end, and so earns its score as
//! it is left.

use super::observations::{Observations, Reach};
use super::score::{LANES, Lanes, fixed, lanes, tag, untagged};
use super::space::{Link, Space};

/// Frames of δ that are kept: more than the longest beat and a block.
pub const RING: usize = 256;

/// One state's recent δ, by frame modulo [`RING`]. The first block is repeated at the end, so that a block can be read
/// from any frame. Zero stands for a beat before the first frame.
#[derive(Clone)]
#[repr(align(64))]
pub struct Line {
    scores: [i32; RING + LANES],
}

impl Line {
    pub const EMPTY: Self = Self { scores: [0; RING + LANES] };

    /// δ in the block that starts `ago` frames before `frame`.
    #[inline(always)]
    pub fn block_before(&self, frame: usize, ago: usize) -> &Lanes {
        lanes(&self.scores, (frame + RING - ago) % RING)
    }

    #[inline(always)]
    fn store(&mut self, frame: usize, block: &Lanes) {
        let place = frame % RING;
        self.scores[place..][..LANES].copy_from_slice(block);
        if place == 0 {
            self.scores[RING..].copy_from_slice(block);
        }
    }
}

/// A back-pointer for each frame of a block.
pub type Pointers = [u8; LANES];

/// Where the back-pointers lie among the rows of one block. Each slot has a row for each length, which gives the
/// length of the beat before. A slot with several links has as many rows again, which give the link by that length.
pub struct PointerLayout {
    /// The first row of each slot, and then the number of rows.
    starts: Vec<usize>,
}

impl PointerLayout {
    pub fn new(links: &[Vec<Link>], lengths: usize) -> Self {
        let mut starts = vec![0];
        let mut rows = 0;
        for links in links {
            rows += if links.len() > 1 { 2 * lengths } else { lengths };
            starts.push(rows);
        }
        Self { starts }
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    #[inline(always)]
    pub fn rows_of(&self, slot: usize) -> std::ops::Range<usize> {
        self.starts[slot]..self.starts[slot + 1]
    }
}

/// Runs over as many blocks as `pointers` has room for. `links` has each slot's neighbours on the side that the search
/// comes from, and `lines` has a line for each length of each slot.
#[inline(always)]
pub fn run<const MIRRORED: bool>(
    space: &Space,
    observations: &Observations,
    links: &[Vec<Link>],
    layout: &PointerLayout,
    lines: &mut [Line],
    pointers: &mut [Pointers],
) {
    let count = space.lengths.len();
    let reaches: Vec<Reach> = space.lengths.iter().map(|&length| Reach::of(length)).collect();
    let mut beat_gains = vec![[0; LANES]; count];
    let mut downbeat_gains = vec![[0; LANES]; count];
    let mut sweeps = Sweeps {
        lengths: &space.lengths,
        heights: space.heights(),
        priors: space.priors(),
        ended: vec![[0; LANES]; count],
        best_shorter: vec![[0; LANES]; count],
    };

    for (block, pointers) in pointers.chunks_exact_mut(layout.rows()).enumerate() {
        let frame = block * LANES;
        // With one slot, every beat counts as a downbeat.
        if links.len() > 1 {
            observations.fill(false, frame, &reaches, &mut beat_gains);
        }
        observations.fill(true, frame, &reaches, &mut downbeat_gains);

        for (slot, links) in links.iter().enumerate() {
            // In the mirror it is the beat that is left that earns. A slot's links are all downbeats or none is.
            let earner = space.slots[if MIRRORED { links[0].slot } else { slot }];
            let gains = if earner.is_downbeat() { &downbeat_gains } else { &beat_gains };
            let (from_length, from_link) = pointers[layout.rows_of(slot)].split_at_mut(count);
            sweeps.up::<MIRRORED>(frame, links, gains, lines, from_link);
            sweeps.down::<MIRRORED>(frame, fixed(earner.cost), gains, &mut lines[slot * count..][..count], from_length);
        }
    }
}

/// The two sweeps over the lengths, for one slot in one block. Every field is by length.
struct Sweeps<'a> {
    lengths: &'a [usize],
    heights: Vec<i32>,
    priors: Vec<i32>,
    /// ended(k), tagged with k.
    ended: Vec<Lanes>,
    /// The maximum over k ≤ l of ended(k) + height(k).
    best_shorter: Vec<Lanes>,
}

impl Sweeps<'_> {
    /// From the shortest length up: the best beat of each length that ends here, and the first running maximum.
    #[inline(always)]
    fn up<const MIRRORED: bool>(
        &mut self,
        frame: usize,
        links: &[Link],
        gains: &[Lanes],
        lines: &[Line],
        from_link: &mut [Pointers],
    ) {
        let count = self.lengths.len();
        let first = links[0];
        let has_choice = links.len() > 1;
        let mut best = [i32::MIN; LANES];
        for length in 0..count {
            let ago = self.lengths[length];
            let mut ended = *lines[first.slot * count + length].block_before(frame, ago);
            // Forwards, a slot's only link is free.
            if MIRRORED || has_choice {
                ended = ended.map(|score| score - first.cost);
            }
            if has_choice {
                for (choice, link) in links.iter().enumerate().skip(1) {
                    let other = lines[link.slot * count + length].block_before(frame, ago);
                    for lane in 0..LANES {
                        ended[lane] = ended[lane].max(other[lane] - link.cost + choice as i32);
                    }
                }
                from_link[length] = ended.map(tag);
            }

            let height = self.heights[length];
            let prior = self.priors[length];
            let gains = gains[length];
            for lane in 0..LANES {
                let earned = if MIRRORED { prior + gains[lane] } else { 0 };
                ended[lane] = untagged(ended[lane] + earned) | length as i32;
                best[lane] = best[lane].max(ended[lane] + height);
            }
            self.ended[length] = ended;
            self.best_shorter[length] = best;
        }
    }

    /// From the longest length down: the second running maximum, and from the better of the two, the slot's δ.
    #[inline(always)]
    fn down<const MIRRORED: bool>(
        &self,
        frame: usize,
        slot_cost: i32,
        gains: &[Lanes],
        lines: &mut [Line],
        from_length: &mut [Pointers],
    ) {
        // The maximum over k ≥ l of ended(k) - height(k).
        let mut best_longer = [i32::MIN; LANES];
        for length in (0..self.lengths.len()).rev() {
            let height = self.heights[length];
            let prior = self.priors[length] - slot_cost;
            let gains = gains[length];
            let ended = self.ended[length];
            let best_shorter = self.best_shorter[length];
            let mut scores = [0; LANES];
            let mut pointers = [0; LANES];
            for lane in 0..LANES {
                best_longer[lane] = best_longer[lane].max(ended[lane] - height);
                let arrival = (best_longer[lane] + height).max(best_shorter[lane] - height);
                let earned = if MIRRORED { 0 } else { prior + gains[lane] };
                pointers[lane] = tag(arrival);
                scores[lane] = untagged(arrival) + earned;
            }
            from_length[length] = pointers;
            lines[length].store(frame, &scores);
        }
    }
}
