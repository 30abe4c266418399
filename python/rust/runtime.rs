//! Errors, threads and keyword arguments.

use ictus::{Error, ErrorKind};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::ThreadPool;
use std::str::FromStr;
use std::sync::Mutex;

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
    static POOLS: Mutex<Vec<((u32, usize), &ThreadPool)>> = Mutex::new(Vec::new());
    let (mut pools, key) = (POOLS.lock().expect("nothing panics under this lock"), (std::process::id(), threads));
    if let Some((_, pool)) = pools.iter().find(|(found, _)| *found == key) {
        return Ok(pool);
    }
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(16 << 20)
        .build()
        .map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?;
    pools.push((key, Box::leak(Box::new(pool))));
    Ok(pools[pools.len() - 1].1)
}
