//! What the user can set in a host.

use crate::abi::ParameterDescriptor;
use ictus::Options;
use std::ffi::CStr;

/// Every parameter starts at this, which leaves the choice to the tracker.
const AUTOMATIC: f32 = 0.0;
const LEAST_BPM: f32 = 30.0;
const MOST_BPM: f32 = 300.0;
const LEAST_BEATS_PER_BAR: f32 = 2.0;
const MOST_BEATS_PER_BAR: f32 = 7.0;

/// In the order of [`Parameters::at`].
pub const DESCRIPTORS: [*const ParameterDescriptor; 3] = [
    &descriptor(c"minbpm", c"Slowest tempo", c"From 30, or 0 for the usual limit", c"bpm", MOST_BPM),
    &descriptor(c"maxbpm", c"Fastest tempo", c"Up to 300, or 0 for the usual limit", c"bpm", MOST_BPM),
    &descriptor(c"beatsperbar", c"Beats per bar", c"From 2 to 7, or 0 to find the meter", c"", MOST_BEATS_PER_BAR),
];

const fn descriptor(identifier: &CStr, name: &CStr, description: &CStr, unit: &CStr, most: f32) -> ParameterDescriptor {
    ParameterDescriptor {
        identifier: identifier.as_ptr(),
        name: name.as_ptr(),
        description: description.as_ptr(),
        unit: unit.as_ptr(),
        min_value: AUTOMATIC,
        max_value: most,
        default_value: AUTOMATIC,
        is_quantized: 1,
        quantize_step: 1.0,
        value_names: std::ptr::null(),
    }
}

#[derive(Default)]
pub struct Parameters {
    min_bpm: f32,
    max_bpm: f32,
    beats_per_bar: f32,
}

impl Parameters {
    /// Hosts know a parameter by its number.
    pub fn at(&mut self, index: i32) -> Option<&mut f32> {
        match index {
            0 => Some(&mut self.min_bpm),
            1 => Some(&mut self.max_bpm),
            2 => Some(&mut self.beats_per_bar),
            _ => None,
        }
    }

    /// Takes the nearest value that the parameter can have. Hosts' sliders pass through those between 0 and the least.
    pub fn set(&mut self, index: i32, value: f32) {
        let (least, most) = if index == 2 { (LEAST_BEATS_PER_BAR, MOST_BEATS_PER_BAR) } else { (LEAST_BPM, MOST_BPM) };
        if let Some(parameter) = self.at(index) {
            *parameter = if value.round() > AUTOMATIC { value.round().clamp(least, most) } else { AUTOMATIC };
        }
    }

    pub fn options(&self) -> Options {
        let chosen = |value: f32| (value != AUTOMATIC).then_some(f64::from(value));
        let mut options = Options::default();
        options.min_bpm = chosen(self.min_bpm);
        options.max_bpm = chosen(self.max_bpm);
        options.beats_per_bar.extend(chosen(self.beats_per_bar).map(|beats| beats as u32));
        options
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_brought_into_its_range() {
        let mut parameters = Parameters::default();
        for (index, value, expected) in
            [(0, -5.0, 0.0), (0, 10.0, 30.0), (1, 1e9, 300.0), (1, f32::NAN, 0.0), (2, 9.0, 7.0)]
        {
            parameters.set(index, value);
            assert_eq!(parameters.at(index).copied(), Some(expected));
        }
    }
}
