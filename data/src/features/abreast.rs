//! The band magnitudes of several frames at once, each in a vector lane of its own.
//!
//! All lanes then take the same steps, so nothing is shuffled within a vector, and no sum runs across one. A real
//! transform is a complex one of half the window's size, and a pass that untangles it, here only up to the last bin that
//! a filter reads. docs/speed.md says what this kernel gains over rustfft.

use super::FilterBank;
use pulp::Simd;
use rustfft::num_complex::Complex32;

const CACHE_LINE_FLOATS: usize = 16;
const GROUP_COLUMNS: usize = 8;

/// A complex number for each frame: the real parts, then the imaginary parts.
type Complexes<S> = [<S as Simd>::f32s; 2];

/// Sound in rows, so that the samples at one place in successive frames lie side by side. Sample n is in row
/// n mod hop, and in column n / hop.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    hop: usize,
    columns: usize,
}

impl Layout {
    /// For so many `frames` of `size` samples.
    pub fn new(frames: usize, size: usize, hop: usize) -> Self {
        Self { hop, columns: frames + size / hop }
    }

    pub fn place_of(self, sample: usize) -> usize {
        sample % self.hop * self.columns + sample / self.hop
    }

    /// `samples` start with the first frame. Past their end, `rows` keep what they held.
    #[inline(always)]
    pub fn arrange(self, samples: &[f32], rows: &mut Vec<f32>) {
        rows.resize(self.hop * self.columns, 0.0);
        let mut column = 0;
        // Several columns at once, so that each row is visited seldom.
        for group in samples.chunks_exact(GROUP_COLUMNS * self.hop).take(self.columns / GROUP_COLUMNS) {
            let sources: [&[f32]; GROUP_COLUMNS] = std::array::from_fn(|index| &group[index * self.hop..][..self.hop]);
            for (place, row) in (0..self.hop).zip(rows.chunks_exact_mut(self.columns)) {
                for (value, source) in row[column..][..GROUP_COLUMNS].iter_mut().zip(sources) {
                    *value = source[place];
                }
            }
            column += GROUP_COLUMNS;
        }
        for (column, samples) in samples.chunks(self.hop).enumerate().take(self.columns).skip(column) {
            for (row, &sample) in rows.chunks_exact_mut(self.columns).zip(samples) {
                row[column] = sample;
            }
        }
    }
}

/// One sample of the window.
#[derive(Clone, Copy)]
struct Tap {
    /// Where the first frame has it, in a [`Layout`].
    place: u32,
    weight: f32,
}

/// For a window whose size is a power of two.
pub(super) struct Transform {
    /// The real and the imaginary part of each input, in bit-reversed order.
    taps: Vec<[Tap; 2]>,
    /// The size of the shortest transforms: 4 or 8, so that steps of four lead to the whole.
    leaf: usize,
    /// For each of those steps, the first three powers of each twiddle.
    steps: Vec<Vec<[Complex32; 3]>>,
    /// The twiddles of the untangling, for the bins from 1.
    bin_twiddles: Vec<Complex32>,
    power: bool,
}

/// e^(-2πi index / size)
fn twiddle(index: usize, size: usize) -> Complex32 {
    let (sine, cosine) = (-std::f64::consts::TAU * index as f64 / size as f64).sin_cos();
    Complex32::new(cosine as f32, sine as f32)
}

impl Transform {
    /// `place_of` says where the first frame has each sample of the `window`. The bins from `bins` on are not wanted.
    pub fn new(window: &[f32], place_of: impl Fn(usize) -> usize, bins: usize, power: bool) -> Self {
        let half = window.len() / 2;
        let bits = half.ilog2();
        // The untangling doubles every value.
        let tap = |sample: usize| Tap { place: place_of(sample) as u32, weight: 0.5 * window[sample] };
        let inputs = (0..half).map(|index| index.reverse_bits() >> (usize::BITS - bits));

        let twiddles: Vec<Complex32> = (0..half).map(|index| twiddle(index, half)).collect();
        let leaf = if bits.is_multiple_of(2) { 4 } else { 8 };
        let sizes = std::iter::successors(Some(4 * leaf), |size| Some(4 * size)).take_while(|&size| size <= half);
        let step = |size: usize| {
            let powers = |index: usize| [1, 2, 3].map(|power| twiddles[power * index * (half / size)]);
            (0..size / 4).map(powers).collect()
        };
        Self {
            taps: inputs.map(|input| [tap(2 * input), tap(2 * input + 1)]).collect(),
            leaf,
            steps: sizes.map(step).collect(),
            bin_twiddles: (1..bins.min(half + 1)).map(|bin| twiddle(bin, window.len())).collect(),
            power,
        }
    }

    /// The working memory for so many frames at once: a spectrum, its magnitudes, and room to align them.
    pub fn buffer_floats(&self, lanes: usize) -> usize {
        (3 * self.taps.len() + 1) * lanes + CACHE_LINE_FLOATS
    }

    /// Gives `sink` each band of `bank`, with a value for each of the frames from `first_frame` on that fit in a vector.
    /// `rows` are from [`Layout::arrange`], and `buffer` is working memory.
    #[inline(always)]
    pub fn bands<S: Simd>(
        &self,
        simd: S,
        bank: &FilterBank,
        rows: &[f32],
        first_frame: usize,
        buffer: &mut Vec<f32>,
        mut sink: impl FnMut(usize, &[f32]),
    ) {
        let half = self.taps.len();
        buffer.resize(buffer.len().max(self.buffer_floats(S::F32_LANES)), 0.0);
        let floats = self.buffer_floats(S::F32_LANES) - CACHE_LINE_FLOATS;
        // Vectors that straddle cache lines are slow to write.
        let aligned = (buffer.as_ptr() as usize / size_of::<f32>()).wrapping_neg() % CACHE_LINE_FLOATS;
        let (vectors, _) = S::as_mut_simd_f32s(&mut buffer[aligned..][..floats]);
        let (spectrum, bins) = vectors.split_at_mut(2 * half);
        let (spectrum, _) = spectrum.as_chunks_mut();

        self.transform(simd, &rows[first_frame..], spectrum);
        self.untangle(simd, spectrum, bins);
        for (band, (first_bin, weights)) in bank.filters().enumerate() {
            let mut sum = simd.splat_f32s(0.0);
            for (&bin, &weight) in bins[first_bin..].iter().zip(weights) {
                sum = simd.mul_add_e_f32s(bin, simd.splat_f32s(weight), sum);
            }
            sink(band, bytemuck::cast_slice(&[sum]));
        }
    }

    /// Decimation in time. Four transforms are joined as soon as they are done, while they are still in the cache.
    #[inline(always)]
    fn transform<S: Simd>(&self, simd: S, rows: &[f32], spectrum: &mut [Complexes<S>]) {
        for (index, taps) in self.taps.chunks_exact(self.leaf).enumerate() {
            let end = (index + 1) * self.leaf;
            match (taps.as_chunks().0, spectrum[end - self.leaf..end].as_chunks_mut().0) {
                ([even_taps, odd_taps], [low, high]) => {
                    let even = four_points(simd, rows, even_taps);
                    let odd = four_points(simd, rows, odd_taps);
                    join_two(simd, even, odd, low, high);
                }
                (taps, outputs) => outputs[0] = four_points(simd, rows, &taps[0]),
            }
            for twiddles in &self.steps {
                let size = 4 * twiddles.len();
                if end & (size - 1) != 0 {
                    break;
                }
                join_four(simd, &mut spectrum[end - size..end], twiddles);
            }
        }
    }

    /// Z[k] and its mirror Z[half - k] give the spectra of the even and of the odd samples. The real frame's is the
    /// first, plus the second turned by the twiddle. Bin 0 is not written.
    #[inline(always)]
    fn untangle<S: Simd>(&self, simd: S, spectrum: &[Complexes<S>], bins: &mut [S::f32s]) {
        let half = spectrum.len();
        for (index, (output, &twiddle)) in bins[1..].iter_mut().zip(&self.bin_twiddles).enumerate() {
            let bin = index + 1;
            // Z is periodic, so Z[half] is Z[0].
            let [here_re, here_im] = spectrum[if bin == half { 0 } else { bin }];
            let [mirror_re, mirror_im] = spectrum[half - bin];
            let even = [simd.add_f32s(here_re, mirror_re), simd.sub_f32s(here_im, mirror_im)];
            let odd = [simd.add_f32s(here_im, mirror_im), simd.sub_f32s(mirror_re, here_re)];
            let [re, im] = add(simd, even, turn(simd, odd, twiddle));
            let power = simd.mul_add_e_f32s(re, re, simd.mul_f32s(im, im));
            *output = if self.power { power } else { simd.sqrt_f32s(power) };
        }
    }
}

#[inline(always)]
fn four_points<S: Simd>(simd: S, rows: &[f32], [a, b, c, d]: &[[Tap; 2]; 4]) -> [Complexes<S>; 4] {
    butterfly(simd, [input(simd, rows, a), input(simd, rows, b), input(simd, rows, c), input(simd, rows, d)])
}

#[inline(always)]
fn input<S: Simd>(simd: S, rows: &[f32], &[even, odd]: &[Tap; 2]) -> Complexes<S> {
    [windowed(simd, rows, even), windowed(simd, rows, odd)]
}

#[inline(always)]
fn windowed<S: Simd>(simd: S, rows: &[f32], Tap { place, weight }: Tap) -> S::f32s {
    let place = place as usize;
    let (samples, _) = S::as_simd_f32s(&rows[place..place + S::F32_LANES]);
    simd.mul_f32s(samples[0], simd.splat_f32s(weight))
}

/// The transform of four points, which come in the order 0, 2, 1, 3.
#[inline(always)]
fn butterfly<S: Simd>(simd: S, [x0, x2, x1, x3]: [Complexes<S>; 4]) -> [Complexes<S>; 4] {
    let even_sum = add(simd, x0, x2);
    let odd_sum = add(simd, x1, x3);
    let [even_re, even_im] = subtract(simd, x0, x2);
    let [odd_re, odd_im] = subtract(simd, x1, x3);
    [
        add(simd, even_sum, odd_sum),
        [simd.add_f32s(even_re, odd_im), simd.sub_f32s(even_im, odd_re)],
        subtract(simd, even_sum, odd_sum),
        [simd.sub_f32s(even_re, odd_im), simd.add_f32s(even_im, odd_re)],
    ]
}

/// Makes the transform of eight points from those of its even and of its odd points.
#[inline(always)]
fn join_two<S: Simd>(
    simd: S,
    even: [Complexes<S>; 4],
    odd: [Complexes<S>; 4],
    low: &mut [Complexes<S>; 4],
    high: &mut [Complexes<S>; 4],
) {
    const ROOT: f32 = std::f32::consts::FRAC_1_SQRT_2;
    let [quarter_re, quarter_im] = odd[2];
    let turned = [
        odd[0],
        turn(simd, odd[1], Complex32::new(ROOT, -ROOT)),
        [quarter_im, simd.neg_f32s(quarter_re)],
        turn(simd, odd[3], Complex32::new(-ROOT, -ROOT)),
    ];
    for index in 0..4 {
        low[index] = add(simd, even[index], turned[index]);
        high[index] = subtract(simd, even[index], turned[index]);
    }
}

/// Makes one transform of four. They are of the points whose numbers leave 0, 2, 1 and 3 when divided by four.
#[inline(always)]
fn join_four<S: Simd>(simd: S, spectrum: &mut [Complexes<S>], twiddles: &[[Complex32; 3]]) {
    let quarter = twiddles.len();
    let (first, rest) = spectrum.split_at_mut(quarter);
    let (second, rest) = rest.split_at_mut(quarter);
    let (third, rest) = rest.split_at_mut(quarter);
    let fourth = &mut rest[..quarter];
    for index in 0..quarter {
        let [once, twice, thrice] = twiddles[index];
        let turned = [
            first[index],
            turn(simd, second[index], twice),
            turn(simd, third[index], once),
            turn(simd, fourth[index], thrice),
        ];
        [first[index], second[index], third[index], fourth[index]] = butterfly(simd, turned);
    }
}

#[inline(always)]
fn turn<S: Simd>(simd: S, [re, im]: Complexes<S>, twiddle: Complex32) -> Complexes<S> {
    let cosine = simd.splat_f32s(twiddle.re);
    let sine = simd.splat_f32s(twiddle.im);
    [
        simd.negate_mul_add_e_f32s(im, sine, simd.mul_f32s(re, cosine)),
        simd.mul_add_e_f32s(re, sine, simd.mul_f32s(im, cosine)),
    ]
}

#[inline(always)]
fn add<S: Simd>(simd: S, a: Complexes<S>, b: Complexes<S>) -> Complexes<S> {
    [simd.add_f32s(a[0], b[0]), simd.add_f32s(a[1], b[1])]
}

#[inline(always)]
fn subtract<S: Simd>(simd: S, a: Complexes<S>, b: Complexes<S>) -> Complexes<S> {
    [simd.sub_f32s(a[0], b[0]), simd.sub_f32s(a[1], b[1])]
}
