//! The live tracker.

use crate::runtime::raise;
use crate::tracker::Model;
use ictus::{LiveBeat, Options};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyRuntimeWarning;
use pyo3::prelude::*;

#[derive(IntoPyObject)]
struct Beat {
    time: f64,
    position: Option<u32>,
    bpm: f64,
    confidence: f64,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Limits {
    min_bpm: Option<f64>,
    max_bpm: Option<f64>,
    bpm: Option<f64>,
    beats_per_bar: Vec<u32>,
}

#[pyclass]
pub struct LiveTracker(ictus::LiveTracker);

#[pymethods]
impl LiveTracker {
    #[new]
    fn new(model: &Model, sample_rate: u32, channels: usize, lead_seconds: f64, limits: Limits) -> PyResult<Self> {
        let mut options = Options::default();
        options.model = Some(model.0.clone());
        options.min_bpm = limits.min_bpm;
        options.max_bpm = limits.max_bpm;
        options.bpm = limits.bpm;
        options.beats_per_bar = limits.beats_per_bar;
        ictus::LiveTracker::new(&options, sample_rate, channels, lead_seconds).map(Self).map_err(raise)
    }

    /// It keeps the GIL: a block takes microseconds, and winning the GIL back can take milliseconds.
    fn push(&mut self, samples: PyReadonlyArray1<'_, f32>) -> PyResult<Vec<Beat>> {
        if samples.as_slice()?.iter().any(|&sample| !ictus::Sound::is_sound(sample)) {
            let text = c"some samples are NaN, infinite or absurdly large, and count as silence";
            PyErr::warn(samples.py(), &samples.py().get_type::<PyRuntimeWarning>(), text, 2)?;
        }
        let mut beats = Vec::new();
        self.0.push(samples.as_slice()?, |LiveBeat { time, position, bpm, confidence, .. }| {
            beats.push(Beat { time, position, bpm, confidence });
        });
        Ok(beats)
    }

    fn bpm(&self) -> Option<f64> {
        self.0.bpm()
    }
}
