//! The WebAssembly module behind the npm package. Only src/module.ts calls it, so its functions may change.
//!
//! JavaScript asks for a buffer, fills it, calls [`run`], and reads the reply. An instance of the module holds one
//! `session`, and JavaScript's garbage collector frees the instance whole, so nothing is freed by hand.

// For the names of the exports alone. No pointer is read here.
#![allow(unsafe_code)]

mod session;

use session::Session;
use std::cell::RefCell;

thread_local! {
    static SESSION: RefCell<Session> = RefCell::default();
    static REQUEST: RefCell<Vec<u8>> = RefCell::default();
    static REPLY: RefCell<Vec<u8>> = RefCell::default();
}

fn buffer<T: Clone + Default>(values: &mut Vec<T>, length: usize) -> *mut T {
    values.resize(length, T::default());
    values.as_mut_ptr()
}

/// Room for the JSON of the next request.
#[unsafe(no_mangle)]
extern "C" fn request_buffer(length: usize) -> *mut u8 {
    REQUEST.with_borrow_mut(|request| buffer(request, length))
}

/// Room for a model file.
#[unsafe(no_mangle)]
extern "C" fn model_buffer(length: usize) -> *mut u8 {
    SESSION.with_borrow_mut(|session| buffer(session.model.insert(Vec::new()), length))
}

/// Room for an audio file.
#[unsafe(no_mangle)]
extern "C" fn file_buffer(length: usize) -> *mut u8 {
    SESSION.with_borrow_mut(|session| buffer(&mut session.file, length))
}

/// Room for interleaved samples.
#[unsafe(no_mangle)]
extern "C" fn sample_buffer(length: usize) -> *mut f32 {
    SESSION.with_borrow_mut(|session| buffer(&mut session.samples, length))
}

/// Carries out the request. If that fails, the reply is the message.
#[unsafe(no_mangle)]
extern "C" fn run() -> bool {
    let outcome = REQUEST.with_borrow(|request| SESSION.with_borrow_mut(|session| session.answer(request)));
    let is_done = outcome.is_ok();
    REPLY.set(outcome.unwrap_or_else(|error| error.to_string().into_bytes()));
    is_done
}

/// Tracks the samples in the buffer live, and returns the number of beats. The reply has their fields, as doubles.
#[unsafe(no_mangle)]
extern "C" fn push() -> usize {
    REPLY.with_borrow_mut(|reply| SESSION.with_borrow_mut(|session| session.push(reply)))
}

#[unsafe(no_mangle)]
extern "C" fn reply_pointer() -> *const u8 {
    REPLY.with_borrow(|reply| reply.as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn reply_length() -> usize {
    REPLY.with_borrow(Vec::len)
}
