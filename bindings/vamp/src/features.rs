//! Events in the arrays that a host reads.

use crate::abi::{Feature, FeatureList};
use crate::outputs::{Event, OUTPUTS};
use std::ffi::{CString, c_int, c_uint};

const NANOSECONDS: i64 = 1_000_000_000;

/// A list for each output, with all that the lists point to.
#[derive(Default)]
pub struct FeatureSet {
    lists: Vec<FeatureList>,
    features: Vec<Vec<Feature>>,
    values: Vec<Vec<f32>>,
    labels: Vec<CString>,
}

impl FeatureSet {
    pub fn empty() -> Self {
        Self::new(Default::default(), 0.0)
    }

    /// `start_seconds` is the host's time at the start of the sound.
    pub fn new(outputs: [Vec<Event>; OUTPUTS.len()], start_seconds: f64) -> Self {
        let mut set = Self::default();
        for events in outputs {
            let count = events.len();
            let mut features: Vec<Feature> = events.into_iter().map(|event| set.keep(event, start_seconds)).collect();
            features.resize(2 * count, Feature::default());
            set.lists.push(FeatureList { count: count as c_uint, features: features.as_ptr() });
            set.features.push(features);
        }
        set
    }

    pub fn as_ptr(&self) -> *const FeatureList {
        self.lists.as_ptr()
    }

    /// The event's values and label stay where they are on the heap for as long as the set lasts.
    fn keep(&mut self, event: Event, start_seconds: f64) -> Feature {
        let nanoseconds = ((start_seconds + event.seconds) * NANOSECONDS as f64).round() as i64;
        let label = CString::new(event.label).unwrap_or_default();
        let feature = Feature {
            has_timestamp: 1,
            seconds: (nanoseconds / NANOSECONDS) as c_int,
            nanoseconds: (nanoseconds % NANOSECONDS) as c_int,
            value_count: event.values.len() as c_uint,
            values: event.values.as_ptr(),
            label: label.as_ptr(),
        };
        self.values.push(event.values);
        self.labels.push(label);
        feature
    }
}
