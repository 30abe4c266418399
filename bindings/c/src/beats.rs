//! The result of tracking, as structures that C can read.

use crate::arguments;
use crate::status::c_string;
use ictus::{Beats, Meter, Section};
use std::ffi::{CString, c_char};

/// A time signature. Both figures are 0 where none was found.
#[repr(C)]
#[derive(Default)]
pub struct IctusMeter {
    /// The upper figure.
    pub numerator: u32,
    /// The lower figure.
    pub denominator: u32,
}

/// A stretch of one tempo, phase and meter.
#[repr(C)]
pub struct IctusSection {
    /// In seconds.
    pub start: f64,
    /// In seconds.
    pub end: f64,
    /// The tempo, in beats a minute.
    pub bpm: f64,
    /// An estimate of the beat F-measure within it, from 0 to 1.
    pub confidence: f64,
    /// Its time signature.
    pub meter: IctusMeter,
    /// False for rubato.
    pub steady: bool,
}

/// Another tempo at which the music can be counted.
#[repr(C)]
pub struct IctusAlternative {
    /// In beats a minute.
    pub bpm: f64,
    /// The chance that it is the tempo that the music's makers state, from 0 to 1.
    pub chance: f64,
}

/// The beats of one recording. Only the library makes these, and later versions may add fields at the end.
#[repr(C)]
pub struct IctusBeats {
    /// The number of beats. It is 0 where there is none to find.
    pub count: usize,
    /// Each beat's time in seconds, increasing.
    pub times: *const f64,
    /// Each beat's place in its bar, with 1 for a downbeat. Null where the method has no downbeats.
    pub positions: *const u32,
    /// The tempo that holds longest, or 0 without one.
    pub bpm: f64,
    /// The most common time signature.
    pub meter: IctusMeter,
    /// An estimate of the beat F-measure, from 0 to 1.
    pub confidence: f64,
    /// The length of the recording in seconds.
    pub duration: f64,
    /// The number of sections.
    pub section_count: usize,
    /// The sections, in order.
    pub sections: *const IctusSection,
    /// What was wrong with the input, though not wrong enough to fail, a line for each thing. It is never null.
    pub warnings: *const c_char,
    /// The number of other tempi.
    pub alternative_count: usize,
    /// The other tempi, the likeliest first.
    pub alternatives: *const IctusAlternative,
    /// The number of phrases. It is 0 without the option `phrases`.
    pub phrase_count: usize,
    /// The time at which each phrase begins, in seconds.
    pub phrases: *const f64,
}

/// An [`IctusBeats`], followed by all that it points to.
#[repr(C)]
pub struct OwnedBeats {
    view: IctusBeats,
    _beats: Beats,
    _sections: Vec<IctusSection>,
    _warnings: CString,
    _alternatives: Vec<IctusAlternative>,
}

impl OwnedBeats {
    pub fn new(beats: Beats) -> Self {
        let sections: Vec<IctusSection> = beats.sections.iter().map(section).collect();
        let warnings = c_string(&beats.warnings.iter().map(|warning| format!("{warning}\n")).collect::<String>());
        let alternatives: Vec<IctusAlternative> =
            beats.alternatives.iter().map(|other| IctusAlternative { bpm: other.bpm, chance: other.chance }).collect();
        let view = IctusBeats {
            count: beats.times.len(),
            times: beats.times.as_ptr(),
            positions: beats.positions.as_ref().map_or(std::ptr::null(), Vec::as_ptr),
            bpm: beats.bpm.unwrap_or(0.0),
            meter: meter(beats.meter),
            confidence: beats.confidence,
            duration: beats.duration,
            section_count: sections.len(),
            sections: sections.as_ptr(),
            warnings: warnings.as_ptr(),
            alternative_count: alternatives.len(),
            alternatives: alternatives.as_ptr(),
            phrase_count: beats.phrases.len(),
            phrases: beats.phrases.as_ptr(),
        };
        Self { view, _beats: beats, _sections: sections, _warnings: warnings, _alternatives: alternatives }
    }
}

fn section(section: &Section) -> IctusSection {
    IctusSection {
        start: section.start,
        end: section.end,
        bpm: section.bpm,
        confidence: section.confidence,
        meter: meter(section.meter),
        steady: section.steady,
    }
}

fn meter(meter: Option<Meter>) -> IctusMeter {
    meter.map(|meter| IctusMeter { numerator: meter.numerator, denominator: meter.denominator }).unwrap_or_default()
}

/// Frees beats, and all that they point to.
///
/// # Safety
/// `beats` is null, or is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ictus_beats_free(beats: *mut IctusBeats) {
    // SAFETY: every `IctusBeats` that is handed out is the start of an `OwnedBeats`, and the caller gives it up.
    unsafe { arguments::free(beats.cast::<OwnedBeats>()) }
}
