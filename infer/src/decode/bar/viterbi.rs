//! The exact Viterbi search of the bar-pointer model.
//!
//! Within a beat the pointer has no choice, so only beat starts are scored. A search can go from both ends at once, on
//! two threads, and meet at the best beat across a frame.

use super::observations::Observations;
use super::recursion::{self, Line, PointerLayout, Pointers, RING};
use super::score::{LANES, natural};
use super::space::{Link, Space, State};
use ictus_data::simd::{self, Arch};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beat {
    pub frame: usize,
    /// An index into the space's slots.
    pub slot: usize,
}

#[derive(Debug, PartialEq)]
pub struct Path {
    /// In natural-log units.
    pub score: f32,
    pub beats: Vec<Beat>,
}

/// The best path. The frames from `meeting` on are searched from the end, which changes only how ties are broken.
pub fn search(space: &Space, observations: &Observations, meeting: usize, arch: Arch) -> Path {
    let frames = observations.frames;
    let shortest = space.lengths[0];
    let longest = space.lengths[space.lengths.len() - 1];
    assert!(shortest >= LANES && longest + LANES <= RING && meeting <= frames);

    let (early, late) = rayon::join(
        || Pass::new::<false>(space, observations, meeting, arch),
        || (meeting < frames).then(|| Pass::new::<true>(space, &observations.mirrored(), frames - meeting, arch)),
    );

    // Every path has one beat across the meeting, so the best of those beats gives the best path.
    let total = |&crossing: &Crossing| {
        early.score(crossing) + late.as_ref().map_or(0, |late| late.score(crossing.mirrored(space)))
    };
    let crossing = Crossing::all(space).max_by_key(total).expect("there is a state");

    // From that beat, back to the start and on to the end. In the mirror, a step's frame is where the beat after starts.
    let early_steps = early.trace(crossing);
    let mut beats: Vec<Beat> =
        early_steps.iter().rev().map(|step| Beat { frame: step.frame, slot: step.slot }).collect();
    if let Some(late) = &late {
        for step in late.trace(crossing.mirrored(space)) {
            beats.push(Beat { frame: frames - 1 - step.frame, slot: step.from_slot });
        }
    }
    Path { score: natural(total(&crossing)), beats }
}

/// A beat that lies across the end of a pass.
#[derive(Clone, Copy)]
struct Crossing {
    state: State,
    /// The frames from its start to the end of the pass, from 1 up to its length.
    elapsed: usize,
}

impl Crossing {
    fn all(space: &Space) -> impl Iterator<Item = Self> {
        let states_of = |slot| (0..space.lengths.len()).map(move |length| State { slot, length });
        let crossings_of = |state: State| (1..=space.lengths[state.length]).map(move |elapsed| Self { state, elapsed });
        (0..space.slots.len()).flat_map(states_of).flat_map(crossings_of)
    }

    /// The same beat as the pass from the other end sees it.
    fn mirrored(self, space: &Space) -> Self {
        Self { state: self.state, elapsed: space.lengths[self.state.length] + 1 - self.elapsed }
    }
}

/// Where a pass enters a beat.
struct Step {
    frame: usize,
    slot: usize,
    from_slot: usize,
}

/// A finished search over the first `frames`, from the start or in a mirror.
struct Pass<'a> {
    space: &'a Space,
    frames: usize,
    /// For each slot, those that the pass can come from.
    links: Vec<Vec<Link>>,
    layout: PointerLayout,
    pointers: Vec<Pointers>,
    /// The last frames' scores, by slot and then by length.
    lines: Vec<Line>,
}

impl<'a> Pass<'a> {
    fn new<const MIRRORED: bool>(space: &'a Space, observations: &Observations, frames: usize, arch: Arch) -> Self {
        let links_of = |slot| if MIRRORED { space.successors(slot) } else { space.predecessors(slot) };
        let links: Vec<Vec<Link>> = (0..space.slots.len()).map(links_of).collect();
        let layout = PointerLayout::new(&links, space.lengths.len());
        let mut pointers = vec![[0; LANES]; frames.div_ceil(LANES) * layout.rows()];
        let mut lines = vec![Line::EMPTY; space.slots.len() * space.lengths.len()];
        simd::vectorized(
            arch,
            #[inline(always)]
            || recursion::run::<MIRRORED>(space, observations, &links, &layout, &mut lines, &mut pointers),
        );
        Self { space, frames, links, layout, pointers, lines }
    }

    /// The score of the best path that ends with this beat.
    fn score(&self, Crossing { state, elapsed }: Crossing) -> i32 {
        let line = &self.lines[state.slot * self.space.lengths.len() + state.length];
        line.block_before(self.frames, elapsed)[0]
    }

    /// That path, from its last beat back to its first.
    fn trace(&self, crossing: Crossing) -> Vec<Step> {
        let mut steps = Vec::new();
        let mut state = crossing.state;
        let mut start = self.frames.checked_sub(crossing.elapsed);
        while let Some(frame) = start {
            let before = self.state_before(state, frame);
            steps.push(Step { frame, slot: state.slot, from_slot: before.slot });
            start = frame.checked_sub(self.space.lengths[before.length]);
            state = before;
        }
        steps
    }

    /// Follows the back-pointers of a beat that starts at `frame`.
    fn state_before(&self, state: State, frame: usize) -> State {
        let block = &self.pointers[frame / LANES * self.layout.rows()..];
        let (from_length, from_link) = block[self.layout.rows_of(state.slot)].split_at(self.space.lengths.len());
        let lane = frame % LANES;
        let length = usize::from(from_length[state.length][lane]);
        let link = from_link.get(length).map_or(0, |pointers| usize::from(pointers[lane]));
        State { slot: self.links[state.slot][link].slot, length }
    }
}

#[cfg(test)]
mod tests {
    use super::super::observations::Reach;
    use super::super::score::fixed;
    use super::super::space::Slot;
    use super::*;

    /// The score of the frames that count for a beat at `centre`.
    fn observed(log_odds: &[f32], centre: usize, length: usize) -> f32 {
        let Reach { whole, fraction } = Reach::of(length);
        let weight = |frame: usize| (whole as f32 + fraction + 1.0 - frame.abs_diff(centre) as f32).clamp(0.0, 1.0);
        natural(fixed(log_odds.iter().enumerate().map(|(frame, value)| weight(frame) * value).sum()))
    }

    /// The best score, from every source of every state in turn.
    fn plain(space: &Space, beat: &[f32], downbeat: &[f32]) -> f32 {
        let lengths = &space.lengths;
        let heights = space.heights();
        let priors = space.priors();
        let frames = beat.len();
        let mut scores = vec![vec![vec![0.0f32; lengths.len()]; space.slots.len()]; frames];
        let mut best = f32::MIN;
        for frame in 0..frames {
            for (slot, details) in space.slots.iter().enumerate() {
                for (to, &length) in lengths.iter().enumerate() {
                    let mut arrival = f32::MIN;
                    for link in space.predecessors(slot) {
                        for (from, &ago) in lengths.iter().enumerate() {
                            let earlier = frame.checked_sub(ago).map_or(0.0, |start| scores[start][link.slot][from]);
                            let tempo_change = (heights[to] - heights[from]).abs();
                            arrival = arrival.max(earlier - natural(link.cost) - natural(tempo_change));
                        }
                    }
                    let gain = observed(if details.is_downbeat() { downbeat } else { beat }, frame, length);
                    scores[frame][slot][to] = arrival + gain + natural(priors[to] - fixed(details.cost));
                    if frame + length >= frames {
                        best = best.max(scores[frame][slot][to]);
                    }
                }
            }
        }
        best
    }

    #[test]
    fn every_simd_level_and_meeting_finds_the_score_of_the_plain_search() {
        let mut random = ictus_data::Random::new(&[]);
        let beat: Vec<f32> = (0..700).map(|_| random.uniform(-3.0..4.0)).collect();
        let downbeat: Vec<f32> = (0..700).map(|_| random.uniform(-3.0..4.0)).collect();
        let slots = Slot::bar(2).chain(Slot::bar(3)).map(|slot| Slot { cost: 0.1 * slot.meter as f32, ..slot });
        let space = Space {
            lengths: (20..=45).filter(|length| length % 7 != 0).collect(),
            stiffness: 10.0,
            slots: slots.collect(),
            meter_change_cost: 1.0,
        };
        let observations = Observations::new(&beat, &downbeat);

        let expected = plain(&space, &beat, &downbeat);
        let whole = search(&space, &observations, 700, Arch::Scalar);
        assert!((whole.score - expected).abs() < 0.05, "{} against {expected}", whole.score);
        for [earlier, later] in whole.beats.array_windows() {
            assert!(space.predecessors(later.slot).iter().any(|link| link.slot == earlier.slot));
        }
        for meeting in [45, 333, 352, 690, 699, 700] {
            for (name, arch) in simd::levels() {
                assert_eq!(search(&space, &observations, meeting, arch), whole, "{name}, meeting at {meeting}");
            }
        }
    }
}
