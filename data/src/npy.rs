//! NumPy's `.npy` format, for one- and two-dimensional arrays of floats.

use crate::{Error, Frames, Result, files};
use std::path::Path;

const MAGIC: &[u8] = b"\x93NUMPY";
const LIMIT_MB: u64 = 1024;
/// Headers are padded to one size, so that a writer can go back and fill in the row count.
const HEADER_BYTES: usize = 128;

/// The header of a float32 array of shape (rows, columns).
pub fn header(rows: usize, columns: usize) -> Vec<u8> {
    let text = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    let padded = format!("{text:width$}\n", width = HEADER_BYTES - 11);
    [MAGIC, &[1, 0], &(padded.len() as u16).to_le_bytes(), padded.as_bytes()].concat()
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
    let cut = || Error::malformed("the .npy header is cut off or damaged");
    let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| Error::malformed("not a .npy file"))?;
    let (length, rest) = match *rest {
        [1, _, a, b, ref rest @ ..] => (usize::from(u16::from_le_bytes([a, b])), rest),
        [2 | 3, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]) as usize, rest),
        _ => return Err(cut()),
    };
    let (text, data) = rest.split_at_checked(length).ok_or_else(cut)?;
    let text = String::from_utf8_lossy(text).replace('"', "'").replace(' ', "");
    let field = |start: &str, end: char| Some(text.split_once(start)?.1.split_once(end)?.0);
    let descr = field("'descr':'", '\'').ok_or_else(cut)?;
    let axes = field("'shape':(", ')').ok_or_else(cut)?.split(',').filter(|axis| !axis.is_empty());
    let shape: Vec<usize> = axes.map(|axis| axis.parse().map_err(|_| cut())).collect::<Result<_>>()?;
    let (rows, columns) = match shape[..] {
        [rows] => (rows, 1),
        [rows, columns] | [1, rows, columns] if columns > 0 => (rows, columns),
        _ => return Err(Error::unsupported(format!("an array of shape {shape:?} is not (frames, columns)"))),
    };
    let size: usize = match descr {
        "<f2" | ">f2" => 2,
        "<f4" | ">f4" => 4,
        "<f8" | ">f8" => 8,
        _ => return Err(Error::unsupported(format!("the array holds {descr}, not floats"))),
    };
    if rows.checked_mul(columns).and_then(|count| count.checked_mul(size)) != Some(data.len()) {
        return Err(Error::malformed(format!("the header promises shape {shape:?}, but {} bytes follow", data.len())));
    }
    let by_column = text.contains("'fortran_order':True");
    let value = |index: usize| {
        let index = if by_column { index % columns * rows + index / columns } else { index };
        let mut word = [0; 8];
        word[..size].copy_from_slice(&data[index * size..][..size]);
        if descr.starts_with('>') {
            word[..size].reverse();
        }
        let bits = u64::from_le_bytes(word);
        match size {
            2 => half::f16::from_bits(bits as u16).to_f32(),
            4 => f32::from_bits(bits as u32),
            _ => f64::from_bits(bits) as f32,
        }
    };
    Ok(Frames::new((0..rows * columns).map(value).collect(), columns))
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
