//! The tracker as a C library. cbindgen makes ictus.h of these modules, their comments included.
//!
//! 1. `tracker` takes the options, and tracks a file or samples.
//! 2. `beats` holds what it found.
//! 3. `live` follows sound as it comes.
//!
//! On the way in, `arguments` checks the caller's pointers. On the way out, `status` turns errors and panics into codes.

#![allow(unsafe_code)]

mod arguments;
mod beats;
mod live;
mod status;
mod tracker;

use std::ffi::c_char;

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn ictus_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
