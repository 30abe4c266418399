//! NumPy's `.npy` format, for one- and two-dimensional arrays of floats, and for single numbers.

use crate::bytes::{big_endian, little_endian};
use crate::{Error, Frames, Result, files};
use std::path::Path;

const MAGIC: &[u8] = b"\x93NUMPY";
pub(crate) const LIMIT_MB: u64 = 1024;
/// Headers are padded to one size, so that a writer can go back and fill in the row count.
const HEADER_BYTES: usize = 128;

/// Whether a file that starts with these bytes is an array.
pub(crate) fn starts(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

/// The header of a float32 array of shape (rows, columns).
pub fn header(rows: usize, columns: usize) -> Vec<u8> {
    const VERSION: &[u8] = &[1, 0];
    let text_bytes = HEADER_BYTES - MAGIC.len() - VERSION.len() - size_of::<u16>();
    let text = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    let padded = format!("{text:width$}\n", width = text_bytes - 1);
    [MAGIC, VERSION, &(padded.len() as u16).to_le_bytes(), padded.as_bytes()].concat()
}

/// The values as they follow a [`header`].
pub fn body(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub fn write(path: &Path, frames: &Frames) -> Result<()> {
    files::write_atomic(path, &[header(frames.len(), frames.width()), body(frames.values())].concat())
}

pub fn read(path: &Path) -> Result<Frames> {
    parse(&files::read_limited(path, LIMIT_MB)?).map_err(|error| error.in_file(path))
}

/// Reads float16, float32 or float64 in either byte order and either axis order. A vector becomes
/// one column, and a leading axis of one (a batch) is dropped.
pub fn parse(bytes: &[u8]) -> Result<Frames> {
    let Array { descr, shape, is_by_column, data } = Array::parse(bytes)?;
    let (rows, columns) = match shape[..] {
        [rows] => (rows, 1),
        [rows, columns] | [1, rows, columns] if columns > 0 => (rows, columns),
        _ => return Err(Error::unsupported(format!("an array of shape {shape:?} is not (frames, columns)"))),
    };
    let element = Element::parse(&descr)
        .filter(|element| element.is_float)
        .ok_or_else(|| Error::unsupported(format!("the array holds {descr}, not floats")))?;
    if rows.checked_mul(columns).and_then(|count| count.checked_mul(element.bytes)) != Some(data.len()) {
        return Err(Error::malformed(format!("the header promises shape {shape:?}, but {} bytes follow", data.len())));
    }
    let value = |index: usize| {
        let stored_index = if is_by_column { index % columns * rows + index / columns } else { index };
        element.value(&data[stored_index * element.bytes..]) as f32
    };
    Ok(Frames::new((0..rows * columns).map(value).collect(), columns))
}

/// The shape of the array whose file starts with these bytes.
pub(crate) fn shape(head: &[u8]) -> Option<Vec<usize>> {
    Array::parse(head).ok().map(|array| array.shape)
}

/// Where the values start, if the file holds whole rows of `columns` little-endian float16, one after another.
pub(crate) fn start_of_half_rows(bytes: &[u8], columns: usize) -> Option<usize> {
    let Array { descr, shape, is_by_column, data } = Array::parse(bytes).ok()?;
    let row_bytes = columns * size_of::<half::f16>();
    let is_whole = shape == [data.len() / row_bytes, columns] && data.len().is_multiple_of(row_bytes);
    (descr == "<f2" && !is_by_column && is_whole).then_some(bytes.len() - data.len())
}

/// Reads one float or one integer that is not negative. A Python object, which is how NumPy saves
/// `None`, gives `None`.
pub(crate) fn parse_number(bytes: &[u8]) -> Result<Option<f64>> {
    let Array { descr, shape, data, .. } = Array::parse(bytes)?;
    if descr == "|O" {
        return Ok(None);
    }
    match Element::parse(&descr) {
        Some(element) if element.bytes == data.len() => Ok(Some(element.value(data))),
        _ => Err(Error::malformed(format!("an array of {descr} with shape {shape:?} is not one number"))),
    }
}

/// A file, split into what its header says and the bytes of its values.
struct Array<'a> {
    /// NumPy's name for the type of the values, such as `<f4`.
    descr: String,
    shape: Vec<usize>,
    is_by_column: bool,
    data: &'a [u8],
}

impl<'a> Array<'a> {
    fn parse(bytes: &'a [u8]) -> Result<Self> {
        let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| Error::malformed("not a .npy file"))?;
        Self::parse_after_magic(rest).ok_or_else(|| Error::malformed("the .npy header is cut off or damaged"))
    }

    fn parse_after_magic(bytes: &'a [u8]) -> Option<Self> {
        // Two bytes of version, then the length of the text, which is wider from version 2 on.
        let text_start = match bytes.first()? {
            1 => 4,
            2 | 3 => 6,
            _ => return None,
        };
        let text_bytes = little_endian(bytes, 2..text_start)? as usize;
        let (text, data) = bytes[text_start..].split_at_checked(text_bytes)?;

        // The text is a Python dictionary, whose quotes and spaces are up to the writer.
        let text = String::from_utf8_lossy(text).replace('"', "'").replace(' ', "");
        let between = |start: &str, end: char| {
            let (_, after_start) = text.split_once(start)?;
            after_start.split_once(end).map(|(value, _)| value)
        };
        let mut shape = Vec::new();
        for axis in between("'shape':(", ')')?.split(',').filter(|axis| !axis.is_empty()) {
            shape.push(axis.parse().ok()?);
        }
        let descr = between("'descr':'", '\'')?.to_owned();
        Some(Self { descr, shape, is_by_column: text.contains("'fortran_order':True"), data })
    }
}

/// The type of an array's values.
struct Element {
    is_big_endian: bool,
    is_float: bool,
    bytes: usize,
}

impl Element {
    fn parse(descr: &str) -> Option<Self> {
        match *descr.as_bytes() {
            [b'|', b'i' | b'u', b'1'] => Some(Self { is_big_endian: false, is_float: false, bytes: 1 }),
            [order @ (b'<' | b'>'), kind @ (b'f' | b'i' | b'u'), size @ (b'2' | b'4' | b'8')] => {
                Some(Self { is_big_endian: order == b'>', is_float: kind == b'f', bytes: usize::from(size - b'0') })
            }
            _ => None,
        }
    }

    /// The value that `data` starts with.
    fn value(&self, data: &[u8]) -> f64 {
        let read = if self.is_big_endian { big_endian } else { little_endian };
        let bits = read(data, 0..self.bytes).expect("the length of the data was checked");
        match self.bytes {
            _ if !self.is_float => bits as f64,
            2 => half::f16::from_bits(bits as u16).to_f64(),
            4 => f64::from(f32::from_bits(bits as u32)),
            _ => f64::from_bits(bits),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(text: &str, data: &[u8]) -> Vec<u8> {
        [MAGIC, &[1, 0, text.len() as u8, 0], text.as_bytes(), data].concat()
    }

    #[test]
    fn reads_what_it_writes() {
        let values = [0.5, -1.0, 3.0, 4.5, 0.0, 1e-9];
        assert_eq!(parse(&[header(3, 2), body(&values)].concat()).unwrap(), Frames::new(values.to_vec(), 2));
    }

    #[test]
    fn reads_big_endian_doubles_stored_by_column() {
        let data: Vec<u8> = [1.0f64, 2.0, 3.0, 4.0, 5.0, 6.0].iter().flat_map(|x| x.to_be_bytes()).collect();
        let frames = parse(&file("{'descr': '>f8', 'fortran_order': True, 'shape': (3, 2)}", &data)).unwrap();
        assert_eq!(frames.values(), [1.0, 4.0, 2.0, 5.0, 3.0, 6.0]);
    }

    #[test]
    fn refuses_a_shape_that_the_data_does_not_fill() {
        let bytes = file("{'descr': '<f4', 'shape': (9999999999999, 9999999999999)}", &[0; 8]);
        assert!(parse(&bytes).unwrap_err().to_string().contains("8 bytes follow"));
    }
}
