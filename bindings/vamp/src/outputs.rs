//! What the plug-in gives a host.

use crate::abi::{self, OutputDescriptor};
use ictus::{Activations, Beats};
use std::ffi::{CStr, c_char, c_uint};

#[derive(Clone, Copy)]
pub enum Output {
    Beats,
    Bars,
    Tempo,
    Activation,
}

/// Hosts know an output by its place here.
pub const OUTPUTS: [Output; 4] = [Output::Beats, Output::Bars, Output::Tempo, Output::Activation];
const ACTIVATION_BINS: &[*const c_char] = &[c"Beat".as_ptr(), c"Downbeat".as_ptr()];

/// What Vamp calls a feature.
pub struct Event {
    /// From the start of the sound.
    pub seconds: f64,
    pub values: Vec<f32>,
    pub label: String,
}

impl Output {
    pub fn descriptor(self, frame_rate: f64) -> OutputDescriptor {
        match self {
            Self::Beats => instants(c"beats", c"Beats", c"Each beat, labelled with its place in the bar"),
            Self::Bars => instants(c"bars", c"Bars", c"Each downbeat, labelled with the number of its bar"),
            Self::Tempo => OutputDescriptor {
                unit: c"bpm".as_ptr(),
                bin_count: 1,
                ..instants(c"tempo", c"Tempo", c"The tempo of each steady section, and of each beat in rubato")
            },
            Self::Activation => OutputDescriptor {
                bin_count: ACTIVATION_BINS.len() as c_uint,
                bin_names: ACTIVATION_BINS.as_ptr(),
                has_known_extents: 1,
                max_value: 1.0,
                sample_type: abi::FIXED_SAMPLE_RATE,
                sample_rate: frame_rate as f32,
                ..instants(c"activation", c"Activation", c"The network's probability of a beat, and of a downbeat")
            },
        }
    }

    pub fn events(self, activations: &Activations, beats: &Beats) -> Vec<Event> {
        let instant = |seconds: f64, label: String| Event { seconds, values: Vec::new(), label };
        match self {
            Self::Beats => {
                let place = |index: usize| beats.positions.as_ref().map(|positions| positions[index].to_string());
                let times = beats.times.iter().enumerate();
                times.map(|(index, &time)| instant(time, place(index).unwrap_or_default())).collect()
            }
            Self::Bars => (1..).zip(beats.downbeats()).map(|(bar, time)| instant(time, format!("{bar}"))).collect(),
            Self::Tempo => tempi(beats),
            Self::Activation => {
                let rows = activations.to_rows();
                let row_event = |(frame, row): (usize, &[f32])| Event {
                    seconds: frame as f64 / activations.frame_rate(),
                    values: row.to_vec(),
                    label: String::new(),
                };
                rows.chunks(ACTIVATION_BINS.len()).enumerate().map(row_event).collect()
            }
        }
    }
}

fn tempi(beats: &Beats) -> Vec<Event> {
    let tempo = |seconds: f64, bpm: f64| Event { seconds, values: vec![bpm as f32], label: format!("{bpm:.2} bpm") };
    let mut events = Vec::new();
    for section in &beats.sections {
        if section.steady {
            events.push(tempo(section.start, section.bpm));
            continue;
        }
        for &[time, next] in beats.times.array_windows() {
            if section.start <= time && next <= section.end {
                events.push(tempo(time, 60.0 / (next - time)));
            }
        }
    }
    events
}

/// An output whose events have a time of their own, and no values.
fn instants(identifier: &'static CStr, name: &'static CStr, description: &'static CStr) -> OutputDescriptor {
    OutputDescriptor {
        identifier: identifier.as_ptr(),
        name: name.as_ptr(),
        description: description.as_ptr(),
        unit: c"".as_ptr(),
        has_fixed_bin_count: 1,
        bin_count: 0,
        bin_names: std::ptr::null(),
        has_known_extents: 0,
        min_value: 0.0,
        max_value: 0.0,
        is_quantized: 0,
        quantize_step: 0.0,
        sample_type: abi::VARIABLE_SAMPLE_RATE,
        // Zero keeps a host from rounding the times to a grid.
        sample_rate: 0.0,
        has_duration: 0,
    }
}
