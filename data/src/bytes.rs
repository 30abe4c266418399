//! Unsigned numbers in the headers of binary files.

use std::ops::Range;

/// The big-endian number in a field of up to eight bytes. `None` if `bytes` end before the field does.
pub(crate) fn big_endian(bytes: &[u8], field: Range<usize>) -> Option<u64> {
    Some(bytes.get(field)?.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)))
}

/// The little-endian twin of [`big_endian`].
pub(crate) fn little_endian(bytes: &[u8], field: Range<usize>) -> Option<u64> {
    Some(bytes.get(field)?.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)))
}

/// Floats as model files, ONNX graphs and hashes hold them.
pub fn of_floats(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}
