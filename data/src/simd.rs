//! Run-time choice of vector instructions.

use crate::{Error, Result};
pub use pulp::Arch;
use pulp::{Simd, WithSimd};
use std::sync::LazyLock;

/// The environment variable that names one of [`levels`] to use in place of the best.
const VARIABLE: &str = "ICTUS_SIMD";

/// The best instruction set of this CPU, or the one that `ICTUS_SIMD` names.
pub fn best() -> Arch {
    static CHOSEN: LazyLock<Arch> = LazyLock::new(|| named().ok().flatten().unwrap_or_default());
    *CHOSEN
}

/// The level that `ICTUS_SIMD` names, if it is set. It is an error if this CPU does not have it.
pub fn named() -> Result<Option<Arch>> {
    let Some(wanted) = std::env::var_os(VARIABLE).filter(|name| !name.is_empty()) else { return Ok(None) };
    let levels = levels();
    if let Some(&(_, arch)) = levels.iter().find(|(name, _)| wanted == *name) {
        return Ok(Some(arch));
    }
    let names: Vec<&str> = levels.iter().map(|&(name, _)| name).collect();
    Err(Error::invalid(format!("{VARIABLE} is {wanted:?}, but this CPU has only: {}", names.join(", "))))
}

/// The name of [`best`].
pub fn best_name() -> &'static str {
    let is_best = |(_, arch): &(&str, Arch)| std::mem::discriminant(arch) == std::mem::discriminant(&best());
    levels().into_iter().find(is_best).map_or("portable", |(name, _)| name)
}

/// Every instruction set that this CPU can run, best first, ending with the portable fallback.
pub fn levels() -> Vec<(&'static str, Arch)> {
    let mut levels = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        levels.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
        levels.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
    }
    #[cfg(target_arch = "aarch64")]
    levels.extend(pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))));
    levels.push(("portable", Arch::Scalar));
    levels
}

/// Runs plain loops compiled for `arch`. The closure and everything it calls must be
/// `#[inline(always)]`, or they are compiled for the baseline CPU.
#[inline(always)]
pub fn vectorized<R>(arch: Arch, work: impl FnOnce() -> R) -> R {
    struct Task<F> {
        work: F,
    }
    impl<R, F: FnOnce() -> R> WithSimd for Task<F> {
        type Output = R;
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> R {
            (self.work)()
        }
    }
    arch.dispatch(Task { work })
}

/// Natural logarithm of a positive normal number, to about 1e-7, without branches or calls so
/// that loops over it vectorise. With x = m 2^e and m near 1, ln m = 2 atanh((m - 1) / (m + 1)).
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    // Counting the exponent from √½ puts m between √½ and √2.
    let bits = x.to_bits() as i32;
    let exponent = bits.wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> MANTISSA_BITS;
    let mantissa = f32::from_bits(bits.wrapping_sub(exponent << MANTISSA_BITS) as u32);

    // 2 atanh s = 2 (s + s³/3 + s⁵/5 + s⁷/7 + ...), and s is within ±0.18.
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let s2 = s * s;
    let ln_mantissa = s * (2.0 + s2 * (2.0 / 3.0 + s2 * (2.0 / 5.0 + s2 * (2.0 / 7.0))));
    ln_mantissa + exponent as f32 * std::f32::consts::LN_2
}

/// Adds `factor` times `row`.
#[inline(always)]
pub fn add_scaled<const N: usize>(sums: &mut [f32; N], factor: f32, row: &[f32; N]) {
    for index in 0..N {
        sums[index] += factor * row[index];
    }
}

/// Dot product in sixteen independent lanes, which lets the compiler vectorise the sum. It ends
/// with the shorter of the two.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    const LANES: usize = 16;
    let length = a.len().min(b.len());
    let (a_groups, a_rest) = a[..length].as_chunks::<LANES>();
    let (b_groups, b_rest) = b[..length].as_chunks::<LANES>();
    let mut lanes = [0.0f32; LANES];
    for (a, b) in a_groups.iter().zip(b_groups) {
        for lane in 0..LANES {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    // Seeing the sum below, the compiler would vectorise the loop above only two lanes wide.
    let lanes = std::hint::black_box(lanes);

    // Each step adds the upper half of the lanes to the lower.
    let eight: [f32; 8] = std::array::from_fn(|lane| lanes[lane] + lanes[lane + 8]);
    let four: [f32; 4] = std::array::from_fn(|lane| eight[lane] + eight[lane + 4]);
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (four[0] + four[2]) + (four[1] + four[3]) + rest
}

#[cfg(test)]
mod tests {
    #[test]
    fn ln_matches_the_standard_library() {
        for step in -3000..3000 {
            let x = 1.01f32.powi(step);
            assert!((super::ln(x) - x.ln()).abs() < 2e-7 * (1.0 + x.ln().abs()), "{x}");
        }
    }
}
