//! Sound as vectors, with another stretch of it in each lane.

use pulp::Simd;

const CACHE_LINE_FLOATS: usize = 16;

/// Working memory. It starts on a cache line, since vectors that straddle two are slow.
#[derive(Default)]
pub(super) struct Vectors {
    floats: Vec<f32>,
}

impl Vectors {
    /// The first `count`, with whatever they held. It allocates only when it has fewer.
    #[inline(always)]
    pub fn first<S: Simd>(&mut self, count: usize) -> &mut [S::f32s] {
        let floats = count * S::F32_LANES;
        if self.floats.len() < floats + CACHE_LINE_FLOATS {
            self.floats.resize(floats + CACHE_LINE_FLOATS, 0.0);
        }
        let start = (self.floats.as_ptr().addr() / size_of::<f32>()).wrapping_neg() % CACHE_LINE_FLOATS;
        S::as_mut_simd_f32s(&mut self.floats[start..][..floats]).0
    }
}

/// Fills each lane of `vectors` from `samples`, starting `spacing` later than the lane before. Past their end come zeros.
#[inline(always)]
pub(super) fn deal<S: Simd>(samples: &[f32], spacing: usize, vectors: &mut [S::f32s]) {
    // All lanes have so many.
    let common = samples.len().saturating_sub((S::F32_LANES - 1) * spacing).min(vectors.len());
    let (body, end) = vectors.split_at_mut(common);
    if common > 0 {
        match S::F32_LANES {
            16 => interleave::<16>(samples, spacing, bytemuck::cast_slice_mut(body)),
            8 => interleave::<8>(samples, spacing, bytemuck::cast_slice_mut(body)),
            4 => interleave::<4>(samples, spacing, bytemuck::cast_slice_mut(body)),
            1 => interleave::<1>(samples, spacing, bytemuck::cast_slice_mut(body)),
            lanes => unreachable!("no level has {lanes} lanes"),
        }
    }
    for (index, vector) in bytemuck::cast_slice_mut(end).chunks_exact_mut(S::F32_LANES).enumerate() {
        for (lane, value) in vector.iter_mut().enumerate() {
            *value = samples.get(lane * spacing + common + index).copied().unwrap_or(0.0);
        }
    }
}

#[inline(always)]
fn interleave<const LANES: usize>(samples: &[f32], spacing: usize, floats: &mut [f32]) {
    let (vectors, _) = floats.as_chunks_mut::<LANES>();
    let count = vectors.len();
    let mut stretches: [&[f32]; LANES] = [&[]; LANES];
    for (lane, stretch) in stretches.iter_mut().enumerate() {
        *stretch = &samples[lane * spacing..][..count];
    }
    for index in 0..count {
        for lane in 0..LANES {
            vectors[index][lane] = stretches[lane][index];
        }
    }
}
