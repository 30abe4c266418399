//! Viterbi's step for all words at once, which is where the first pass spends its time.

use pulp::{Arch, Simd, WithSimd};

/// The score of what cannot happen. It is finite, so that sums and differences of it stay in order.
pub const IMPOSSIBLE: f32 = -1e30;
/// Vectors of maxima that stay in registers while the rows go by.
const VECTORS: usize = 5;
/// A row's width is a multiple of this, which suits vectors of up to sixteen floats.
pub const GROUP: usize = 16 * VECTORS;

/// The product of a vector and a matrix, with maxima for sums and sums for products:
/// `output[column]` is the maximum over rows of `scores[row] + matrix[row][column]`.
pub fn product(arch: Arch, scores: &[f32], matrix: &[f32], output: &mut [f32]) {
    arch.dispatch(Product { scores, matrix, output });
}

struct Product<'a> {
    scores: &'a [f32],
    matrix: &'a [f32],
    output: &'a mut [f32],
}

impl WithSimd for Product<'_> {
    type Output = ();

    /// The maxima are explicit, because the compiler turns the plain loop into masked stores, which are slow on AMD.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Both are whole groups, so nothing is left over.
        let (matrix, _) = S::as_simd_f32s(self.matrix);
        let (matrix, _) = matrix.as_chunks::<VECTORS>();
        let (output, _) = S::as_mut_simd_f32s(self.output);
        let (output, _) = output.as_chunks_mut::<VECTORS>();

        let groups = output.len();
        for (group, output) in output.iter_mut().enumerate() {
            let mut best = [simd.splat_f32s(IMPOSSIBLE); VECTORS];
            for (&score, row) in self.scores.iter().zip(matrix.chunks_exact(groups)) {
                for (best, &entry) in best.iter_mut().zip(&row[group]) {
                    *best = simd.max_f32s(*best, simd.add_f32s(simd.splat_f32s(score), entry));
                }
            }
            *output = best;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_simd_level_finds_the_plain_product() {
        const ROWS: usize = 7;
        const WIDTH: usize = 2 * GROUP;
        let mut random = ictus_data::Random::new(&[]);
        let scores: Vec<f32> = (0..ROWS).map(|_| random.normal()).collect();
        let matrix: Vec<f32> = (0..ROWS * WIDTH).map(|_| random.normal()).collect();
        let plain = |column| (0..ROWS).map(|row| scores[row] + matrix[row * WIDTH + column]).fold(f32::MIN, f32::max);
        for (name, arch) in ictus_data::simd::levels() {
            let mut found = vec![0.0; WIDTH];
            product(arch, &scores, &matrix, &mut found);
            assert_eq!(found, (0..WIDTH).map(plain).collect::<Vec<_>>(), "{name}");
        }
    }
}
