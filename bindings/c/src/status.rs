//! Errors and panics as codes with messages.

use ictus::{ErrorKind, Result};
use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How a call ended. Later versions may add kinds of failure.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IctusStatus {
    /// It worked.
    Ok = 0,
    /// A pointer, a size or an option makes no sense.
    Invalid = 1,
    /// A file could not be opened, read or written.
    Io = 2,
    /// The input is not what it claims to be.
    Malformed = 3,
    /// The input is valid, but this build cannot handle it.
    Unsupported = 4,
    /// The input is beyond a documented limit.
    Limit = 5,
    /// The library has a fault.
    Internal = 6,
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Why the latest call that failed on this thread did so, in UTF-8. The text lasts until the next such failure.
#[unsafe(no_mangle)]
pub extern "C" fn ictus_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Does a call's work. Neither an error nor a panic gets past it.
pub fn guarded(work: impl FnOnce() -> Result<()>) -> IctusStatus {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => IctusStatus::Ok,
        Ok(Err(error)) => fail(status_of(error.kind()), &error.to_string()),
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            fail(IctusStatus::Internal, &format!("a fault in Ictus: {}", cause.unwrap_or("no cause was given")))
        }
    }
}

fn fail(status: IctusStatus, message: &str) -> IctusStatus {
    // A thread that is ending has nowhere to keep the message.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(message)));
    status
}

fn status_of(kind: ErrorKind) -> IctusStatus {
    match kind {
        ErrorKind::Invalid => IctusStatus::Invalid,
        ErrorKind::Io => IctusStatus::Io,
        ErrorKind::Malformed => IctusStatus::Malformed,
        ErrorKind::Unsupported => IctusStatus::Unsupported,
        ErrorKind::Limit => IctusStatus::Limit,
        _ => IctusStatus::Internal,
    }
}

/// `text` without the zeros that would end it early.
pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_code_with_its_message() {
        let last_error = || LAST_ERROR.with_borrow(|message| message.to_str().unwrap().to_owned());
        assert_eq!(guarded(|| panic!("plain")), IctusStatus::Internal);
        assert_eq!(last_error(), "a fault in Ictus: plain");
        assert_eq!(guarded(|| panic!("{}", last_error().len())), IctusStatus::Internal);
        assert_eq!(last_error(), "a fault in Ictus: 23");
    }
}
