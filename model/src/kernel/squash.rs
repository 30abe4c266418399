//! The sigmoid and the hyperbolic tangent, on vectors.

use pulp::Simd;
use std::f32::consts::LOG2_E;

/// The largest power of two that is worked out. Beyond it, both functions are flat to a float.
const LIMIT: f32 = 40.0;

#[inline(always)]
pub fn sigmoid<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    simd.div_f32s(simd.splat_f32s(1.0), inverse_sigmoid(simd, x))
}

#[inline(always)]
pub fn tanh<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let fraction = tanh_fraction(simd, x);
    simd.div_f32s(fraction.numerator, fraction.denominator)
}

/// 1 / sigmoid(x), which is at most about 2^40.
#[inline(always)]
pub fn inverse_sigmoid<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    one_plus_exp2(simd, simd.mul_f32s(x, simd.splat_f32s(-LOG2_E)))
}

/// A quotient that is not worked out yet.
pub struct Fraction<S: Simd> {
    pub numerator: S::f32s,
    pub denominator: S::f32s,
}

/// tanh(x) = (1 - e^-2x) / (1 + e^-2x). Both parts are at most about 2^40.
#[inline(always)]
pub fn tanh_fraction<S: Simd>(simd: S, x: S::f32s) -> Fraction<S> {
    let denominator = one_plus_exp2(simd, simd.mul_f32s(x, simd.splat_f32s(-2.0 * LOG2_E)));
    Fraction { numerator: simd.sub_f32s(simd.splat_f32s(2.0), denominator), denominator }
}

/// 1 + 2^x, to a relative 2e-7, for x held within ±40. The whole part of x goes into the exponent's bits, and the rest
/// through a polynomial.
#[inline(always)]
fn one_plus_exp2<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    #[cfg(target_arch = "x86_64")]
    if let Some(&simd) = (&simd as &dyn std::any::Any).downcast_ref() {
        return pulp::bytemuck::cast(one_plus_exp2_avx512(simd, pulp::bytemuck::cast(x)));
    }
    // Adding this leaves round(x) + 127 in the low bits of the sum.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    const MANTISSA_BITS: u32 = 23;
    #[expect(clippy::approx_constant, reason = "the first is fitted, and only near ln 2")]
    const TERMS_AROUND_ZERO: [f32; 5] = [0.693147, 0.24022242, 0.055507336, 0.009671513, 0.001326473];
    let x = simd.min_f32s(simd.max_f32s(x, simd.splat_f32s(-LIMIT)), simd.splat_f32s(LIMIT));
    let shifted = simd.add_f32s(x, simd.splat_f32s(ROUNDER));
    let rest = simd.sub_f32s(x, simd.sub_f32s(shifted, simd.splat_f32s(ROUNDER)));
    let exponent_bits = simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(shifted), simd.splat_u32s(MANTISSA_BITS));
    let power = simd.transmute_f32s_u32s(exponent_bits);
    simd.mul_add_e_f32s(series(simd, TERMS_AROUND_ZERO, rest), power, simd.splat_f32s(1.0))
}

/// The same with AVX-512, which has an instruction each to clamp, to take the rest, and to scale by the whole part.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn one_plus_exp2_avx512(simd: pulp::x86::V4, x: pulp::f32x16) -> pulp::f32x16 {
    use pulp::bytemuck::cast;
    const SMALLER_SIZE_WITH_FIRST_SIGN: i32 = 0b0010;
    const ROUND_DOWN: i32 = 0b1001;
    const TERMS_UP_TO_ONE: [f32; 5] = [0.6931513, 0.24016444, 0.055799913, 0.00901703, 0.0018671302];
    let x = simd.avx512dq._mm512_range_ps::<SMALLER_SIZE_WITH_FIRST_SIGN>(cast(x), cast(simd.splat_f32s(LIMIT)));
    let rest = cast(simd.avx512dq._mm512_reduce_ps::<ROUND_DOWN>(x));
    let power = simd.avx512f._mm512_scalef_ps(cast(series(simd, TERMS_UP_TO_ONE, rest)), x);
    simd.add_f32s(cast(power), simd.splat_f32s(1.0))
}

/// 1, plus `terms` times x, x² and so on. The terms for 2^x are minimax fits of its relative error.
#[inline(always)]
fn series<S: Simd>(simd: S, terms: [f32; 5], x: S::f32s) -> S::f32s {
    let mut sum = simd.splat_f32s(terms[4]);
    for term in [terms[3], terms[2], terms[1], terms[0], 1.0] {
        sum = simd.mul_add_e_f32s(sum, x, simd.splat_f32s(term));
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Both(f32);

    impl pulp::WithSimd for Both {
        type Output = [f32; 2];

        fn with_simd<S: Simd>(self, simd: S) -> [f32; 2] {
            [sigmoid, tanh].map(|squash| simd.reduce_max_f32s(squash(simd, simd.splat_f32s(self.0))))
        }
    }

    #[test]
    fn every_simd_level_matches_the_standard_library() {
        let extremes = [1e-30, 1e9, f32::MAX, f32::INFINITY].into_iter().flat_map(|x| [x, -x]);
        for x in (-4000..=4000).map(|step| step as f32 / 97.0).chain(extremes) {
            let expected = [1.0 / (1.0 + (-f64::from(x)).exp()), f64::from(x).tanh()];
            for (name, arch) in ictus_data::simd::levels() {
                let found = arch.dispatch(Both(x));
                assert!(found.iter().zip(expected).all(|(&a, b)| (f64::from(a) - b).abs() < 3e-7), "{name} at {x}");
            }
        }
    }
}
