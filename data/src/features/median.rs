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

    #[inline(always)]
    pub fn push(&mut self, values: &[f32], medians: &mut [f32]) {
        let groups = self.history.chunks_exact_mut(self.span).zip(self.sorted.chunks_exact_mut(self.span));
        for ((history, sorted), (values, medians)) in groups.zip(values.chunks(LANES).zip(medians.chunks_mut(LANES))) {
            let mut new = [0.0; LANES];
            new[..values.len()].copy_from_slice(values);
            let old = std::mem::replace(&mut history[self.oldest], new);
            // `kept` walks the sorted values without `old`; `carry` is the largest one not yet placed.
            let mut carry = new;
            for rank in 0..self.span - 1 {
                let (here, next) = (sorted[rank], sorted[rank + 1]);
                let mut placed = [0.0; LANES];
                for lane in 0..LANES {
                    let kept = if here[lane] < old[lane] { here[lane] } else { next[lane] };
                    placed[lane] = if kept < carry[lane] { kept } else { carry[lane] };
                    carry[lane] = if kept > carry[lane] { kept } else { carry[lane] };
                }
                sorted[rank] = placed;
            }
            sorted[self.span - 1] = carry;
            medians.copy_from_slice(&sorted[self.span / 2][..medians.len()]);
        }
        self.oldest = (self.oldest + 1) % self.span;
    }
}
