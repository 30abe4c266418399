//! The band magnitudes of several frames at once, each in a vector lane of its own.
//!
//! All lanes then take the same steps, so nothing is shuffled within a vector, and no sum runs across one. A real
//! transform is a complex one of half the window's size, and a pass that untangles it. docs/speed.md says what this kernel
//! gains over rustfft.

use super::FilterBank;
use super::lanes::Vectors;
use pulp::Simd;
use rustfft::num_complex::Complex32;

/// A complex number for each frame: the real parts, then the imaginary parts.
type Complexes<S> = [<S as Simd>::f32s; 2];
/// The first three powers of a twiddle.
type Twiddles = [Complex32; 3];

/// For a window whose size is a power of two, from 32.
pub(super) struct Transform {
    /// The size of the complex transform, which is half the window's.
    half: usize,
    /// The twiddles of each step that splits a transform in four, from the largest. The last leaves 4 or 8 points.
    steps: Vec<Vec<Twiddles>>,
    /// In the order of their places in the spectrum.
    pairs: Vec<Pair>,
    power: bool,
}

/// A bin below the middle, which is untangled together with its mirror image above.
struct Pair {
    bin: u16,
    place: u16,
    mirror_place: u16,
    twiddle: Complex32,
}

/// e^(-2πi index / size)
fn twiddle(index: usize, size: usize) -> Complex32 {
    let (sine, cosine) = (-std::f64::consts::TAU * index as f64 / size as f64).sin_cos();
    Complex32::new(cosine as f32, sine as f32)
}

impl Transform {
    pub fn new(window: usize, power: bool) -> Self {
        let half = window / 2;
        let twiddles: Vec<Complex32> = (0..half).map(|index| twiddle(index, half)).collect();
        let sizes = std::iter::successors(Some(half), |size| Some(size / 4)).take_while(|&size| size > 8);
        let step = |size: usize| {
            let powers = |index: usize| [1, 2, 3].map(|power| twiddles[power * index * (half / size)]);
            (0..size / 4).map(powers).collect()
        };

        // The spectrum is periodic, and comes in bit-reversed order.
        let place_of = |bin: usize| ((bin % half).reverse_bits() >> (usize::BITS - half.ilog2())) as u16;
        let pair = |bin: usize| Pair {
            bin: bin as u16,
            place: place_of(bin),
            mirror_place: place_of(half - bin),
            twiddle: twiddle(bin, window),
        };
        let bins = (0..half).map(|place| usize::from(place_of(place))).filter(|&bin| bin <= half / 2);
        Self { half, steps: sizes.map(step).collect(), pairs: bins.map(pair).collect(), power }
    }

    /// The working memory in vectors: a spectrum, and its magnitudes.
    pub fn buffer_vectors(&self) -> usize {
        3 * self.half + 1
    }

    /// Gives `sink` each band of `bank`, with a value for each lane of `sound`. The untangling doubles every value, so
    /// `window` has half the weights.
    #[inline(always)]
    pub fn bands<S: Simd>(
        &self,
        simd: S,
        bank: &FilterBank,
        window: &[f32],
        sound: &[S::f32s],
        buffer: &mut Vectors,
        mut sink: impl FnMut(usize, &[f32]),
    ) {
        let (spectrum, bins) = buffer.first::<S>(self.buffer_vectors()).split_at_mut(2 * self.half);
        let (spectrum, _) = spectrum.as_chunks_mut();
        self.transform(simd, window.as_chunks().0, sound.as_chunks().0, spectrum);
        self.untangle(simd, spectrum, bins);
        for (band, (first_bin, weights)) in bank.filters().enumerate() {
            let mut sum = simd.splat_f32s(0.0);
            for (&bin, &weight) in bins[first_bin..].iter().zip(weights) {
                sum = simd.mul_add_e_f32s(bin, simd.splat_f32s(weight), sum);
            }
            sink(band, bytemuck::cast_slice(&[sum]));
        }
    }

    /// Decimation in frequency. The even samples are the real parts, and the odd ones the imaginary parts.
    #[inline(always)]
    fn transform<S: Simd>(&self, simd: S, window: &[[f32; 2]], sound: &[Complexes<S>], spectrum: &mut [Complexes<S>]) {
        let (first_step, later_steps) = self.steps.split_first().expect("the window is long enough");
        split_windowed(simd, window, sound, spectrum, first_step);
        // Each quarter is finished while it is in the cache.
        for quarter in spectrum.chunks_exact_mut(first_step.len()) {
            for twiddles in later_steps {
                for points in quarter.chunks_exact_mut(4 * twiddles.len()) {
                    split(simd, points, twiddles);
                }
            }
            if self.half.ilog2().is_multiple_of(2) {
                for points in quarter.as_chunks_mut().0 {
                    *points = butterfly(simd, *points);
                }
            } else {
                for points in quarter.as_chunks_mut().0 {
                    eight_points(simd, points);
                }
            }
        }
    }

    /// Z[k] and its mirror Z[half - k] give the spectra of the even and of the odd samples. With the second turned by the
    /// twiddle, their sum is the real frame's bin k, and their difference has the size of its bin half - k.
    #[inline(always)]
    fn untangle<S: Simd>(&self, simd: S, spectrum: &[Complexes<S>], bins: &mut [S::f32s]) {
        for &Pair { bin, place, mirror_place, twiddle } in &self.pairs {
            let [here_re, here_im] = spectrum[usize::from(place)];
            let [mirror_re, mirror_im] = spectrum[usize::from(mirror_place)];
            let even = [simd.add_f32s(here_re, mirror_re), simd.sub_f32s(here_im, mirror_im)];
            let odd = turn(simd, [simd.add_f32s(here_im, mirror_im), simd.sub_f32s(mirror_re, here_re)], twiddle);
            bins[self.half - usize::from(bin)] = self.size(simd, subtract(simd, even, odd));
            bins[usize::from(bin)] = self.size(simd, add(simd, even, odd));
        }
    }

    /// The power or the magnitude.
    #[inline(always)]
    fn size<S: Simd>(&self, simd: S, [re, im]: Complexes<S>) -> S::f32s {
        let power = simd.mul_add_e_f32s(re, re, simd.mul_f32s(im, im));
        if self.power { power } else { simd.sqrt_f32s(power) }
    }
}

/// Makes four transforms of one. They give the bins whose numbers leave 0, 2, 1 and 3 when divided by four.
#[inline(always)]
fn split<S: Simd>(simd: S, points: &mut [Complexes<S>], twiddles: &[Twiddles]) {
    let [a, b, c, d] = quarters_mut(points, twiddles.len());
    for (index, &twiddles) in twiddles.iter().enumerate() {
        [a[index], b[index], c[index], d[index]] =
            turned_butterfly(simd, [a[index], b[index], c[index], d[index]], twiddles);
    }
}

/// [`split`] for points that are `sound` times `window`.
#[inline(always)]
fn split_windowed<S: Simd>(
    simd: S,
    window: &[[f32; 2]],
    sound: &[Complexes<S>],
    points: &mut [Complexes<S>],
    twiddles: &[Twiddles],
) {
    let count = twiddles.len();
    let [a, b, c, d] = quarters_mut(points, count);
    let window = quarters(window, count);
    let sound = quarters(sound, count);
    for (index, &twiddles) in twiddles.iter().enumerate() {
        let mut inputs = [[simd.splat_f32s(0.0); 2]; 4];
        for quarter in 0..4 {
            let [even, odd] = sound[quarter][index];
            let [even_weight, odd_weight] = window[quarter][index];
            inputs[quarter] =
                [simd.mul_f32s(even, simd.splat_f32s(even_weight)), simd.mul_f32s(odd, simd.splat_f32s(odd_weight))];
        }
        [a[index], b[index], c[index], d[index]] = turned_butterfly(simd, inputs, twiddles);
    }
}

#[inline(always)]
fn quarters<T>(values: &[T], count: usize) -> [&[T]; 4] {
    [&values[..count], &values[count..][..count], &values[2 * count..][..count], &values[3 * count..][..count]]
}

#[inline(always)]
fn quarters_mut<T>(values: &mut [T], count: usize) -> [&mut [T]; 4] {
    let (first, rest) = values.split_at_mut(count);
    let (second, rest) = rest.split_at_mut(count);
    let (third, rest) = rest.split_at_mut(count);
    [first, second, third, &mut rest[..count]]
}

#[inline(always)]
fn turned_butterfly<S: Simd>(simd: S, points: [Complexes<S>; 4], [once, twice, thrice]: Twiddles) -> [Complexes<S>; 4] {
    let [y0, y2, y1, y3] = butterfly(simd, points);
    [y0, turn(simd, y2, twice), turn(simd, y1, once), turn(simd, y3, thrice)]
}

/// The transform of four points. It comes in the order 0, 2, 1, 3.
#[inline(always)]
fn butterfly<S: Simd>(simd: S, [x0, x1, x2, x3]: [Complexes<S>; 4]) -> [Complexes<S>; 4] {
    let even_sum = add(simd, x0, x2);
    let odd_sum = add(simd, x1, x3);
    let [even_re, even_im] = subtract(simd, x0, x2);
    let [odd_re, odd_im] = subtract(simd, x1, x3);
    [
        add(simd, even_sum, odd_sum),
        subtract(simd, even_sum, odd_sum),
        [simd.add_f32s(even_re, odd_im), simd.sub_f32s(even_im, odd_re)],
        [simd.sub_f32s(even_re, odd_im), simd.add_f32s(even_im, odd_re)],
    ]
}

/// The transform of eight points, in bit-reversed order.
#[inline(always)]
fn eight_points<S: Simd>(simd: S, points: &mut [Complexes<S>; 8]) {
    const ROOT: f32 = std::f32::consts::FRAC_1_SQRT_2;
    let [x0, x1, x2, x3, x4, x5, x6, x7] = *points;
    let sums = [add(simd, x0, x4), add(simd, x1, x5), add(simd, x2, x6), add(simd, x3, x7)];
    let differences = [
        subtract(simd, x0, x4),
        turn(simd, subtract(simd, x1, x5), Complex32::new(ROOT, -ROOT)),
        [simd.sub_f32s(x2[1], x6[1]), simd.sub_f32s(x6[0], x2[0])],
        turn(simd, subtract(simd, x3, x7), Complex32::new(-ROOT, -ROOT)),
    ];
    points[..4].copy_from_slice(&butterfly(simd, sums));
    points[4..].copy_from_slice(&butterfly(simd, differences));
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
