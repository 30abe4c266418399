//! Errors, threads and keyword arguments.

use ictus::{Error, ErrorKind, Existing};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::ThreadPool;
use std::str::FromStr;
use std::sync::Mutex;

/// As on the command line.
const STACK_BYTES: usize = 16 << 20;

/// A thread pool that is not in use, with the process that made it and the size that was asked for.
struct Idle {
    process: u32,
    threads: usize,
    workers: &'static ThreadPool,
}

static IDLE: Mutex<Vec<Idle>> = Mutex::new(Vec::new());

/// A thread pool that one caller has to itself, until it is dropped.
pub struct Pool(Idle);

/// The Python exception for an error.
pub fn raise(error: Error) -> PyErr {
    match (error.io_kind(), error.kind()) {
        (Some(kind), _) => {
            let text =
                error.to_string().replace("--force", "force=True").replace("--skip-existing", "skip_existing=True");
            std::io::Error::new(kind, text).into()
        }
        (_, ErrorKind::Io) => PyOSError::new_err(error.to_string()),
        (_, ErrorKind::Interrupted) => PyKeyboardInterrupt::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// A choice by its name on the command line.
pub fn named<T: FromStr<Err = Error>>(name: &Bound<'_, PyAny>) -> PyResult<T> {
    name.extract::<String>()?.parse().map_err(raise)
}

/// A pool of so many threads, or of one a core for zero. Python threads that work at once each get their own. A forked
/// child inherits pools without their threads, and would wait on them for ever, so it makes new ones.
pub fn pool(threads: usize) -> PyResult<Pool> {
    let mut idle = IDLE.lock().expect("nothing panics under this lock");
    let process = std::process::id();
    if let Some(place) = idle.iter().position(|pool| pool.process == process && pool.threads == threads) {
        return Ok(Pool(idle.swap_remove(place)));
    }
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    let workers = Box::leak(Box::new(builder.build().map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?));
    Ok(Pool(Idle { process, threads, workers }))
}

impl Pool {
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.0.workers.install(work)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        IDLE.lock().expect("nothing panics under this lock").push(Idle { ..self.0 });
    }
}

/// The keyword arguments `force` and `skip_existing`.
#[derive(FromPyObject)]
pub struct Overwrite(bool, bool);

impl Overwrite {
    pub fn existing(&self) -> PyResult<Existing> {
        Existing::from_flags(self.0, self.1).map_err(raise)
    }
}
