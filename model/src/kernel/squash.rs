//! The sigmoid and the hyperbolic tangent, on vectors.

use pulp::Simd;
use std::f32::consts::LOG2_E;

#[inline(always)]
pub fn sigmoid<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    simd.div_f32s(simd.splat_f32s(1.0), inverse_sigmoid(simd, x))
}

#[inline(always)]
pub fn tanh<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let [above, below] = tanh_fraction(simd, x);
    simd.div_f32s(above, below)
}

/// 1 / sigmoid(x), which is at most about 2^40.
#[inline(always)]
pub fn inverse_sigmoid<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    one_plus_exp2(simd, simd.mul_f32s(x, simd.splat_f32s(-LOG2_E)))
}

/// The numerator and the denominator of tanh(x), which are at most about 2^40.
#[inline(always)]
pub fn tanh_fraction<S: Simd>(simd: S, x: S::f32s) -> [S::f32s; 2] {
    let below = one_plus_exp2(simd, simd.mul_f32s(x, simd.splat_f32s(-2.0 * LOG2_E)));
    [simd.sub_f32s(simd.splat_f32s(2.0), below), below]
}

/// 1 + 2^x, to a relative 2e-7. The whole part of x goes into the exponent's bits, and the rest,
/// at most a half, through a polynomial.
#[inline(always)]
fn one_plus_exp2<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    // Adding this leaves round(x) + 127 in the low bits of the sum.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    // These have the least largest relative error from -0.5 to 0.5, among those that are exact at zero.
    #[expect(clippy::approx_constant, reason = "the second is fitted, and only near ln 2")]
    const TERMS: [f32; 6] = [1.0, 0.693147, 0.24022242, 0.055507336, 0.009671513, 0.001326473];
    let x = simd.min_f32s(simd.max_f32s(x, simd.splat_f32s(-40.0)), simd.splat_f32s(40.0));
    let shifted = simd.add_f32s(x, simd.splat_f32s(ROUNDER));
    let rest = simd.sub_f32s(x, simd.sub_f32s(shifted, simd.splat_f32s(ROUNDER)));
    let power =
        simd.transmute_f32s_u32s(simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(shifted), simd.splat_u32s(23)));
    let mut series = simd.splat_f32s(TERMS[5]);
    for order in (0..5).rev() {
        series = simd.mul_add_e_f32s(series, rest, simd.splat_f32s(TERMS[order]));
    }
    simd.mul_add_e_f32s(series, power, simd.splat_f32s(1.0))
}
