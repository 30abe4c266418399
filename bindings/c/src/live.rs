//! Beats as they happen.

use crate::arguments;
use crate::status::{IctusStatus, guarded};
use crate::tracker::{IctusOption, Settings};
use ictus::{Error, LiveBeat, LiveTracker};
use std::ffi::c_void;

/// Announces beats before they sound. One thread at a time may use it.
pub struct IctusLive {
    tracker: LiveTracker,
    sample_rate: u32,
    channels: u32,
}

/// A beat that is about to sound. Later versions may add fields at the end.
#[repr(C)]
pub struct IctusLiveBeat {
    /// When it will sound, in seconds from the first sample.
    pub time: f64,
    /// The tempo, in beats a minute.
    pub bpm: f64,
    /// From 0 for a guess to 1.
    pub confidence: f64,
    /// Its place in the bar, with 1 for a downbeat, or 0 from a model that has no downbeats.
    pub position: u32,
}

/// Takes a beat, which lasts until it returns, and the caller's `context`. It must not throw, or use the tracker.
pub type IctusOnBeat = Option<unsafe extern "C" fn(beat: *const IctusLiveBeat, context: *mut c_void)>;

/// Makes a live tracker that gives each beat `lead_seconds` before it sounds. Of the options, it takes the tempo
/// limits, the bar lengths and a live model.
///
/// # Safety
/// `options` is null for the defaults, or a list that ends with `{NULL, NULL}`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ictus_live_new(
    options: *const IctusOption,
    sample_rate: u32,
    channels: u32,
    lead_seconds: f64,
    live: *mut *mut IctusLive,
) -> IctusStatus {
    // SAFETY: the caller vouches for the pointers that are not null.
    unsafe {
        arguments::hand_out(live, "live", || {
            let options = Settings::read(options)?.options;
            let tracker = LiveTracker::new(&options, sample_rate, channels as usize, lead_seconds)?;
            Ok(IctusLive { tracker, sample_rate, channels })
        })
    }
}

/// Takes interleaved samples, and calls `on_beat` for each beat that falls due in them. It suits an audio callback:
/// unless it fails, it neither allocates nor locks. `context` may be null.
///
/// # Safety
/// `live` has not been freed, and `samples` holds `frames` floats for each of its channels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ictus_live_push(
    live: *mut IctusLive,
    samples: *const f32,
    frames: usize,
    on_beat: IctusOnBeat,
    context: *mut c_void,
) -> IctusStatus {
    guarded(|| {
        let on_beat = on_beat.ok_or_else(|| Error::invalid("`on_beat` is null"))?;
        // SAFETY: the caller vouches for the pointers that are not null, and that `on_beat` takes `context`.
        unsafe {
            let live = arguments::exclusive(live, "live")?;
            let samples = arguments::samples(samples, frames, live.sample_rate, live.channels)?;
            live.tracker.push(samples, |LiveBeat { time, bpm, confidence, position, .. }| {
                on_beat(&IctusLiveBeat { time, bpm, confidence, position: position.unwrap_or(0) }, context);
            });
        }
        Ok(())
    })
}

/// Frees a live tracker.
///
/// # Safety
/// `live` is null, or is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ictus_live_free(live: *mut IctusLive) {
    // SAFETY: the caller gives it up.
    unsafe { arguments::free(live) }
}
