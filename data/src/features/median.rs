//! Running medians of many bands at once.

const LANES: usize = 16;
type Lanes = [f32; LANES];

/// The median of each band's last `span` values, starting from a history of zeros. It keeps each
/// band's values sorted, and replaces the oldest with minima, maxima and selects alone, so sixteen
/// bands move together at a cost linear in the span.
pub(super) struct SlidingMedian {
    span: usize,
    /// Both have shape (groups of bands, span).
    history: Vec<Lanes>,
    sorted: Vec<Lanes>,
    oldest: usize,
}

impl SlidingMedian {
    pub fn new(span: usize, bands: usize) -> Self {
        let zeros = vec![[0.0; LANES]; span * bands.div_ceil(LANES)];
        Self { span, history: zeros.clone(), sorted: zeros, oldest: 0 }
    }

    /// Takes each band's next value, and gives its median.
    #[inline(always)]
    pub fn push(&mut self, values: &[f32], medians: &mut [f32]) {
        for (group, (values, medians)) in values.chunks(LANES).zip(medians.chunks_mut(LANES)).enumerate() {
            let mut new = [0.0; LANES];
            new[..values.len()].copy_from_slice(values);
            let old = std::mem::replace(&mut self.history[group * self.span + self.oldest], new);
            let sorted = &mut self.sorted[group * self.span..][..self.span];
            replace_in_order(sorted, old, new);
            medians.copy_from_slice(&sorted[self.span / 2][..medians.len()]);
        }
        self.oldest = (self.oldest + 1) % self.span;
    }
}

/// Takes `old` out of each lane's sorted values and puts `new` in, in one pass from the smallest up.
#[inline(always)]
fn replace_in_order(sorted: &mut [Lanes], old: Lanes, new: Lanes) {
    let last = sorted.len() - 1;
    // The largest value that has been met and not yet placed.
    let mut carry = new;
    for rank in 0..last {
        let here = sorted[rank];
        let next = sorted[rank + 1];
        let mut placed = [0.0; LANES];
        for lane in 0..LANES {
            // From the place of `old` on, the values move down by one.
            let kept = if here[lane] < old[lane] { here[lane] } else { next[lane] };
            placed[lane] = if kept < carry[lane] { kept } else { carry[lane] };
            carry[lane] = if kept > carry[lane] { kept } else { carry[lane] };
        }
        sorted[rank] = placed;
    }
    sorted[last] = carry;
}
