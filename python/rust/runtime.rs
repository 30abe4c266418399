//! Errors, threads and keyword arguments.

use ictus::{Error, ErrorKind};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::ThreadPool;
use std::str::FromStr;
use std::sync::Mutex;

/// As on the command line.
const STACK_BYTES: usize = 16 << 20;

/// A thread pool, with the process that made it and the size that was asked for.
struct Pool {
    process: u32,
    threads: usize,
    workers: &'static ThreadPool,
}

/// The Python exception for an error.
pub fn raise(error: Error) -> PyErr {
    match (error.io_kind(), error.kind()) {
        (Some(kind), _) => std::io::Error::new(kind, error.to_string()).into(),
        (_, ErrorKind::Io) => PyOSError::new_err(error.to_string()),
        (_, ErrorKind::Interrupted) => PyKeyboardInterrupt::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// A choice by its name on the command line.
pub fn named<T: FromStr<Err = Error>>(name: &Bound<'_, PyAny>) -> PyResult<T> {
    name.extract::<String>()?.parse().map_err(raise)
}

/// This process's pool of so many threads, or of one a core for zero. A forked child inherits
/// rayon's global pool without its threads, and would wait on it for ever.
pub fn pool(threads: usize) -> PyResult<&'static ThreadPool> {
    static POOLS: Mutex<Vec<Pool>> = Mutex::new(Vec::new());
    let mut pools = POOLS.lock().expect("nothing panics under this lock");
    let process = std::process::id();
    if let Some(found) = pools.iter().find(|pool| pool.process == process && pool.threads == threads) {
        return Ok(found.workers);
    }
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    let workers = Box::leak(Box::new(builder.build().map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?));
    pools.push(Pool { process, threads, workers });
    Ok(workers)
}
