//! NumPy's `.npy` arrays as frames, numbers and names.

use crate::bytes::little_endian;
use crate::{Error, Frames, Result, files};
use half::f16;
use npyz::{AutoSerialize, Deserialize, NpyFile, NpyHeader, Order, WriterBuilder};
use std::path::Path;

const MAGIC: &[u8] = b"\x93NUMPY";
pub(crate) const LIMIT_MB: u64 = 1024;
/// A plain array's header has two: one for the dictionary, and one for the shape.
const MAX_BRACKETS: usize = 4;

/// Whether a file that starts with these bytes is an array.
pub(crate) fn starts(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

/// The file of a float32 array of shape (rows, columns).
pub fn to_bytes(frames: &Frames) -> Vec<u8> {
    array_bytes(&[frames.len() as u64, frames.width() as u64], frames.values())
}

pub(crate) fn array_bytes<T: AutoSerialize>(shape: &[u64], values: &[T]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut write = || {
        let mut array = npyz::WriteOptions::new().default_dtype().shape(shape).writer(&mut bytes).begin_nd()?;
        values.iter().try_for_each(|value| array.push(value))?;
        array.finish()
    };
    write().expect("the values fill the shape, and memory takes any bytes");
    bytes
}

pub fn write(path: &Path, frames: &Frames) -> Result<()> {
    files::write_atomic(path, &to_bytes(frames))
}

pub fn read(path: &Path) -> Result<Frames> {
    parse(&files::read_limited(path, LIMIT_MB)?).map_err(|error| error.in_file(path))
}

/// [`Array::frames`] of the first array in a file.
pub fn parse(bytes: &[u8]) -> Result<Frames> {
    Array::first(bytes)?.0.frames()
}

/// The shape of the array whose file starts with these bytes.
pub(crate) fn shape(mut head: &[u8]) -> Option<Vec<u64>> {
    take_header(&mut head).ok().map(|header| header.shape().to_vec())
}

/// Where the values start, if the file holds whole rows of `columns` little-endian float16, one after another.
pub(crate) fn start_of_half_rows(bytes: &[u8], columns: usize) -> Option<usize> {
    let (Array { header, data }, rest) = Array::first(bytes).ok()?;
    let has_rows = matches!(*header.shape(), [_, width] if width == columns as u64) && header.order() == Order::C;
    (header.dtype().descr() == "'<f2'" && has_rows && rest.is_empty()).then_some(bytes.len() - data.len())
}

fn take_header(bytes: &mut &[u8]) -> Result<NpyHeader> {
    let damaged = || Error::malformed("the .npy header is cut off or damaged");
    if !starts(bytes) {
        return Err(Error::malformed("not a .npy file"));
    }
    // npyz allocates whatever length is stated, and its parser takes for ever over nested brackets.
    let start = if bytes.get(MAGIC.len()) == Some(&1) { 10 } else { 12 };
    let text =
        little_endian(bytes, 8..start).and_then(|length| bytes[start..].get(..length as usize)).ok_or_else(damaged)?;
    if text.iter().filter(|letter| b"([{".contains(letter)).count() > MAX_BRACKETS {
        return Err(Error::unsupported("the array holds records, not floats"));
    }
    NpyHeader::from_reader(bytes).map_err(|_| damaged())
}

/// What a header says, and the bytes of its values.
pub(crate) struct Array<'a> {
    header: NpyHeader,
    data: &'a [u8],
}

impl<'a> Array<'a> {
    /// With the bytes after it. NumPy can save several arrays in one file.
    pub fn first(mut bytes: &'a [u8]) -> Result<(Self, &'a [u8])> {
        let header = take_header(&mut bytes)?;
        let shape = header.shape();
        // Python objects are pickled, and have no size.
        let Some(value_bytes) = header.dtype().num_bytes() else { return Ok((Self { header, data: bytes }, &[])) };
        let size = shape.iter().try_fold(value_bytes, |size, &axis| size.checked_mul(axis.try_into().ok()?));
        let (data, rest) = size.and_then(|size| bytes.split_at_checked(size)).ok_or_else(|| {
            Error::malformed(format!("the header promises shape {shape:?}, but {} bytes follow", bytes.len()))
        })?;
        Ok((Self { header, data }, rest))
    }

    /// `None` if they are of another type.
    pub fn values<T: Deserialize>(&self) -> Option<Vec<T>> {
        NpyFile::with_header(self.header.clone(), self.data).into_vec().ok()
    }

    /// From float16, float32 or float64 in either byte order and either axis order. A vector becomes
    /// one column, and a leading axis of one (a batch) is dropped.
    pub fn frames(&self) -> Result<Frames> {
        let (rows, columns) = match *self.header.shape() {
            [rows] => (rows as usize, 1),
            [rows, columns] | [1, rows, columns] if columns > 0 => (rows as usize, columns as usize),
            ref shape => {
                return Err(Error::unsupported(format!("an array of shape {shape:?} is not (frames, columns)")));
            }
        };
        let values = (self.values::<f32>())
            .or_else(|| Some(self.values::<f64>()?.into_iter().map(|value| value as f32).collect()))
            .or_else(|| Some(self.values::<f16>()?.into_iter().map(f16::to_f32).collect()))
            .ok_or_else(|| {
                Error::unsupported(format!("the array holds {}, not floats", self.header.dtype().descr()))
            })?;
        let by_row = match self.header.order() {
            Order::C => values,
            Order::Fortran => (0..values.len()).map(|index| values[index % columns * rows + index / columns]).collect(),
        };
        Ok(Frames::new(by_row, columns))
    }

    /// Its one float or integer. A Python object, which is how NumPy saves `None`, gives `None`.
    pub fn number(&self) -> Result<Option<f64>> {
        if self.header.uses_pickled_array() {
            return Ok(None);
        }
        let numbers = (self.values::<f64>())
            .or_else(|| Some(self.values::<f32>()?.into_iter().map(f64::from).collect()))
            .or_else(|| Some(self.values::<i32>()?.into_iter().map(f64::from).collect()))
            .or_else(|| Some(self.values::<i64>()?.into_iter().map(|value| value as f64).collect()));
        match numbers.as_deref() {
            Some(&[number]) => Ok(Some(number)),
            _ => {
                let (kind, shape) = (self.header.dtype().descr(), self.header.shape());
                Err(Error::malformed(format!("an array of {kind} with shape {shape:?} is not one number")))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(text: &str, data: &[u8]) -> Vec<u8> {
        [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes(), data].concat()
    }

    #[test]
    fn reads_what_it_writes() {
        let frames = Frames::new(vec![0.5, -1.0, 3.0, 4.5, 0.0, 1e-9], 2);
        assert_eq!(parse(&to_bytes(&frames)).unwrap(), frames);
    }

    #[test]
    fn reads_big_endian_doubles_stored_by_column() {
        let data: Vec<u8> = [1.0f64, 2.0, 3.0, 4.0, 5.0, 6.0].iter().flat_map(|x| x.to_be_bytes()).collect();
        let frames = parse(&file("{'descr': '>f8', 'fortran_order': True, 'shape': (3, 2)}", &data)).unwrap();
        assert_eq!(frames.values(), [1.0, 4.0, 2.0, 5.0, 3.0, 6.0]);
    }

    #[test]
    fn refuses_a_shape_that_the_data_does_not_fill_and_deep_nesting() {
        let bytes = file("{'descr': '<f4', 'fortran_order': False, 'shape': (9999999, 9999999)}", &[0; 8]);
        assert!(parse(&bytes).unwrap_err().to_string().contains("8 bytes follow"));
        assert!(parse(&file(&"(".repeat(60_000), &[])).unwrap_err().to_string().contains("not floats"));
    }
}
