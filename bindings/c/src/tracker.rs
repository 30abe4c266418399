//! Options, and tracking a whole recording.

use crate::arguments;
use crate::beats::{IctusBeats, OwnedBeats};
use crate::status::IctusStatus;
use ictus::{Error, Model, Options, Result, Tracker};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::ffi::c_char;

/// As on the command line.
const MAX_THREADS: usize = 1024;

/// One setting. Its name and its value are those of a flag of `ictus track`, without the dashes in front:
/// `{"min-bpm", "90"}`, `{"beats-per-bar", "3,4"}`, `{"grid", "true"}`, `{"threads", "1"}`.
#[repr(C)]
pub struct IctusOption {
    /// In UTF-8.
    pub name: *const c_char,
    /// In UTF-8.
    pub value: *const c_char,
}

/// Finds the beats of whole recordings. Any number of threads may use one at the same time.
pub struct IctusTracker {
    tracker: Tracker,
    threads: ThreadPool,
}

/// What a list of [`IctusOption`]s says.
#[derive(Default)]
pub struct Settings {
    pub options: Options,
    /// Zero for one a core.
    threads: usize,
}

impl Settings {
    /// # Safety
    /// `list` is null, or points to options of which the last has a null name. Their strings end with a zero.
    pub unsafe fn read(mut list: *const IctusOption) -> Result<Self> {
        let mut settings = Self::default();
        while !list.is_null() {
            // SAFETY: the caller vouches for each option up to the one with a null name, where this stops.
            unsafe {
                let option = arguments::shared(list, "options")?;
                if option.name.is_null() {
                    break;
                }
                match arguments::text(option.name, "name")? {
                    "model" => settings.options.model = Some(Model::read(arguments::path(option.value, "value")?)?),
                    "threads" => settings.threads = thread_count(arguments::text(option.value, "value")?)?,
                    name => settings.options.set(name, arguments::text(option.value, "value")?)?,
                }
                list = list.add(1);
            }
        }
        Ok(settings)
    }
}

fn thread_count(value: &str) -> Result<usize> {
    let count = value.parse().ok().filter(|&count| count <= MAX_THREADS);
    count.ok_or_else(|| Error::invalid(format!("`threads` takes a number from 0 to {MAX_THREADS}, not `{value}`")))
}

/// Makes a tracker.
///
/// # Safety
/// `options` is null for the defaults, or a list that ends with `{NULL, NULL}`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ictus_tracker_new(
    options: *const IctusOption,
    tracker: *mut *mut IctusTracker,
) -> IctusStatus {
    // SAFETY: the caller vouches for the pointers that are not null.
    unsafe {
        arguments::hand_out(tracker, "tracker", || {
            let settings = Settings::read(options)?;
            let threads = ThreadPoolBuilder::new().num_threads(settings.threads).build().map_err(Error::limit)?;
            Ok(IctusTracker { tracker: threads.install(|| Tracker::new(&settings.options))?, threads })
        })
    }
}

/// Finds the beats of an audio file of any length, in bounded memory.
///
/// # Safety
/// `tracker` has not been freed, and `path` ends with a zero. On Windows it is in UTF-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ictus_track_file(
    tracker: *const IctusTracker,
    path: *const c_char,
    beats: *mut *mut IctusBeats,
) -> IctusStatus {
    // SAFETY: the caller vouches for the pointers that are not null. An `OwnedBeats` starts with its `IctusBeats`.
    unsafe {
        arguments::hand_out(beats.cast(), "beats", || {
            let IctusTracker { tracker, threads } = arguments::shared(tracker, "tracker")?;
            let path = arguments::path(path, "path")?;
            threads.install(|| tracker.track_file(path)).map(OwnedBeats::new)
        })
    }
}

/// Finds the beats of interleaved samples, whose full scale is 1.
///
/// # Safety
/// `tracker` has not been freed, and `samples` holds `frames` times `channels` floats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ictus_track_samples(
    tracker: *const IctusTracker,
    samples: *const f32,
    frames: usize,
    sample_rate: u32,
    channels: u32,
    beats: *mut *mut IctusBeats,
) -> IctusStatus {
    // SAFETY: the caller vouches for the pointers that are not null. An `OwnedBeats` starts with its `IctusBeats`.
    unsafe {
        arguments::hand_out(beats.cast(), "beats", || {
            let IctusTracker { tracker, threads } = arguments::shared(tracker, "tracker")?;
            let samples = arguments::samples(samples, frames, sample_rate, channels)?;
            threads.install(|| tracker.track_samples(samples, sample_rate, channels as usize)).map(OwnedBeats::new)
        })
    }
}

/// Frees a tracker. The beats that it found stay.
///
/// # Safety
/// `tracker` is null, or is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ictus_tracker_free(tracker: *mut IctusTracker) {
    // SAFETY: the caller gives it up.
    unsafe { arguments::free(tracker) }
}
