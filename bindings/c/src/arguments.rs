//! The caller's pointers as references, after every check that can be made of them.

use crate::status::{IctusStatus, guarded};
use ictus::{Error, Result, Sound};
use std::ffi::{CStr, c_char};
use std::path::Path;

fn check<T>(pointer: *const T, name: &str) -> Result<()> {
    if pointer.is_null() {
        return Err(Error::invalid(format!("`{name}` is null")));
    }
    if !pointer.is_aligned() {
        return Err(Error::invalid(format!("`{name}` is not aligned")));
    }
    Ok(())
}

/// # Safety
/// `pointer` is null, or points to a `T` that nothing changes during the call.
pub unsafe fn shared<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    check(pointer, name)?;
    // SAFETY: it is aligned and not null, and the caller vouches for the rest.
    Ok(unsafe { &*pointer })
}

/// # Safety
/// `pointer` is null, or points to a `T` that nothing else uses during the call.
pub unsafe fn exclusive<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    check(pointer, name)?;
    // SAFETY: it is aligned and not null, and the caller vouches for the rest.
    Ok(unsafe { &mut *pointer })
}

/// # Safety
/// `pointer` is null, or points to a string that ends with a zero.
unsafe fn string<'a>(pointer: *const c_char, name: &str) -> Result<&'a CStr> {
    check(pointer, name)?;
    // SAFETY: it is not null, and the caller vouches for the zero.
    Ok(unsafe { CStr::from_ptr(pointer) })
}

/// # Safety
/// As for [`string`].
pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    // SAFETY: the conditions are the same.
    unsafe { string(pointer, name) }?.to_str().map_err(|_| Error::invalid(format!("`{name}` is not UTF-8")))
}

/// On Unix, any bytes make a path. Elsewhere they must be UTF-8.
///
/// # Safety
/// As for [`string`].
pub unsafe fn path<'a>(pointer: *const c_char, name: &str) -> Result<&'a Path> {
    // SAFETY: the conditions are the same.
    unsafe {
        #[cfg(unix)]
        let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(string(pointer, name)?.to_bytes());
        #[cfg(not(unix))]
        let path = text(pointer, name)?;
        Ok(Path::new(path))
    }
}

/// The count is checked first, since a negative one that was taken for a `size_t` would reach far past any buffer.
///
/// # Safety
/// `pointer` is null, or points to `frames` × `channels` floats that nothing changes during the call.
pub unsafe fn samples<'a>(pointer: *const f32, frames: usize, sample_rate: u32, channels: u32) -> Result<&'a [f32]> {
    Sound::check_size(frames, sample_rate, channels as usize)?;
    check(pointer, "samples")?;
    // SAFETY: it is aligned and not null, the size fits an isize, and the caller vouches for the floats.
    Ok(unsafe { std::slice::from_raw_parts(pointer, frames * channels as usize) })
}

/// Puts what `make` gives on the heap, and its address in `place`. After a failure, `place` holds null.
///
/// # Safety
/// `place` is null, or can be written.
pub unsafe fn hand_out<T>(place: *mut *mut T, name: &str, make: impl FnOnce() -> Result<T>) -> IctusStatus {
    guarded(|| {
        check(place, name)?;
        // SAFETY: it is aligned and not null, and the caller vouches that it can be written.
        unsafe {
            place.write(std::ptr::null_mut());
            place.write(Box::into_raw(Box::new(make()?)));
        }
        Ok(())
    })
}

/// # Safety
/// `pointer` is null, or came from [`hand_out`] and is not used again.
pub unsafe fn free<T>(pointer: *mut T) {
    if !pointer.is_null() {
        guarded(|| {
            // SAFETY: `hand_out` made it of a box, and the caller gives it up.
            drop(unsafe { Box::from_raw(pointer) });
            Ok(())
        });
    }
}
