//! Models and trackers.

use crate::runtime::{Overwrite, named, pool, raise};
use ictus::{Activation, Activations, Beats, Flag, Format, Options, Sound, Takes, Tempo, files};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

/// A beat and a downbeat.
const ACTIVATION_COLUMNS: usize = 2;

/// [`Beats`] for Python. Like the other results, it arrives there as a dictionary of its fields.
#[derive(IntoPyObject)]
struct Found {
    times: Vec<f64>,
    positions: Option<Vec<u32>>,
    bpm: Option<f64>,
    meter: Option<String>,
    confidence: f64,
    duration: f64,
    warnings: Vec<String>,
    sections: Vec<Section>,
    grids: Vec<Grid>,
    alternatives: Vec<Alternative>,
    downbeat_margin: Option<f64>,
    phrases: Vec<f64>,
}

#[derive(IntoPyObject)]
struct Alternative {
    bpm: f64,
    chance: f64,
}

#[derive(IntoPyObject)]
struct Section {
    start: f64,
    end: f64,
    bpm: f64,
    meter: Option<String>,
    steady: bool,
    confidence: f64,
}

#[derive(IntoPyObject)]
struct Grid {
    start: f64,
    bpm: f64,
    beats: usize,
    position: Option<u32>,
    beats_per_bar: Option<u32>,
}

/// A matrix, row after row.
#[derive(IntoPyObject)]
struct Rows<'py> {
    values: Bound<'py, PyArray1<f32>>,
    width: usize,
    warnings: Vec<String>,
}

/// Each pair is the primary tempo's value, then the secondary's.
#[derive(IntoPyObject)]
struct Tempi {
    bpm: (f64, f64),
    salience: (f64, f64),
    phase: (f64, f64),
    triple: bool,
}

impl From<Beats> for Found {
    fn from(beats: Beats) -> Self {
        Self {
            times: beats.times,
            positions: beats.positions,
            bpm: beats.bpm,
            meter: beats.meter.map(|meter| meter.to_string()),
            confidence: beats.confidence,
            duration: beats.duration,
            warnings: beats.warnings,
            sections: beats.sections.into_iter().map(Section::from).collect(),
            grids: beats.grids.into_iter().map(Grid::from).collect(),
            alternatives: beats
                .alternatives
                .iter()
                .map(|other| Alternative { bpm: other.bpm, chance: other.chance })
                .collect(),
            downbeat_margin: beats.downbeat_margin,
            phrases: beats.phrases,
        }
    }
}

impl From<ictus::Section> for Section {
    fn from(ictus::Section { start, end, bpm, meter, steady, confidence, .. }: ictus::Section) -> Self {
        Self { start, end, bpm, meter: meter.map(|meter| meter.to_string()), steady, confidence }
    }
}

impl From<ictus::Grid> for Grid {
    fn from(ictus::Grid { start, bpm, beats, position, beats_per_bar, .. }: ictus::Grid) -> Self {
        Self { start, bpm, beats, position, beats_per_bar }
    }
}

impl From<Tempo> for Tempi {
    fn from(Tempo { primary, secondary, triple, .. }: Tempo) -> Self {
        Self {
            bpm: (primary.bpm, secondary.bpm),
            salience: (primary.salience, secondary.salience),
            phase: (primary.phase, secondary.phase),
            triple,
        }
    }
}

#[pyclass(frozen)]
pub struct Model(pub ictus::Model);

#[derive(FromPyObject)]
enum Stored<'py> {
    Bytes(Bound<'py, pyo3::types::PyBytes>),
    File(PathBuf),
}

#[pymethods]
impl Model {
    #[new]
    fn new(source: Option<Stored<'_>>) -> PyResult<Self> {
        let model = match source {
            None => Ok(ictus::Model::built_in()),
            Some(Stored::Bytes(bytes)) => ictus::Model::from_bytes(bytes.as_bytes()),
            Some(Stored::File(path)) => ictus::Model::read(path),
        };
        model.map(Self).map_err(raise)
    }

    #[staticmethod]
    fn live() -> Self {
        Self(ictus::Model::built_in_live())
    }

    #[staticmethod]
    fn merge(parts: Vec<PyRef<'_, Self>>) -> PyResult<Self> {
        ictus::Model::merge(&parts.iter().map(|part| part.0.clone()).collect::<Vec<_>>()).map(Self).map_err(raise)
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    fn export(&self, py: Python<'_>, form: &Bound<'_, PyAny>) -> PyResult<Vec<u8>> {
        let form = named(form)?;
        let pool = pool(1)?;
        py.detach(|| pool.install(|| self.0.export(form))).map_err(raise)
    }
}

/// A path, or contiguous samples of shape (frames, channels) with their rate.
#[derive(FromPyObject)]
enum Source<'py> {
    Samples(PyReadonlyArray2<'py, f32>, u32),
    File(PathBuf),
}

impl Source<'_> {
    fn sound(&self) -> PyResult<Sound<'_>> {
        Ok(match self {
            Self::File(path) => Sound::File(path),
            Self::Samples(array, rate) => {
                Sound::Samples { samples: array.as_slice()?, sample_rate: *rate, channels: array.shape()[1] }
            }
        })
    }
}

#[pyclass(frozen)]
pub struct Tracker {
    tracker: ictus::Tracker,
    activation: Activation,
    threads: usize,
}

impl Tracker {
    /// Runs `work` without the GIL.
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&ictus::Tracker) -> ictus::Result<T> + Send,
    ) -> PyResult<T> {
        let pool = pool(self.threads)?;
        py.detach(|| pool.install(|| work(&self.tracker))).map_err(raise)
    }
}

/// A keyword argument as it would be typed after its flag.
fn as_text(flag: &Flag, value: &Bound<'_, PyAny>) -> PyResult<String> {
    let item =
        |value: &Bound<'_, PyAny>| value.extract().or_else(|_| value.extract().map(|number: f64| number.to_string()));
    match flag.takes {
        Takes::Switch => value.extract().map(|is_on: bool| is_on.to_string()),
        Takes::Choice(_) => value.extract(),
        Takes::One(_) => item(value),
        Takes::List(_) => item(value).or_else(|_: PyErr| {
            let items = value.try_iter()?.map(|each| item(&each?));
            Ok(items.collect::<PyResult<Vec<String>>>()?.join(","))
        }),
    }
}

#[pymethods]
impl Tracker {
    #[new]
    fn new(model: &Model, settings: &Bound<'_, PyDict>) -> PyResult<Self> {
        let mut options = Options::default();
        let mut threads = None;
        options.model = Some(model.0.clone());
        let mut flags = Vec::new();
        for (name, value) in settings {
            match name.extract::<String>()?.as_str() {
                "device" => options.device = named(&value)?,
                "threads" => threads = value.extract()?,
                "meter_maps" => options.meter_maps = value.extract()?,
                name => {
                    let unknown = || PyTypeError::new_err(format!("a tracker has no option `{name}`"));
                    let flag = Flag::named(&name.replace('_', "-")).ok_or_else(unknown)?;
                    if !value.is_none() {
                        flags.push((flag.name, as_text(flag, &value)?));
                    }
                }
            }
        }
        options.set_all(&flags).map_err(raise)?;
        Ok(Self {
            tracker: ictus::Tracker::new(&options).map_err(raise)?,
            activation: options.activation,
            threads: threads.unwrap_or(0),
        })
    }

    fn frame_rate(&self) -> f64 {
        self.tracker.frame_rate()
    }

    fn track(&self, py: Python<'_>, source: Source<'_>) -> PyResult<Found> {
        let sound = source.sound()?;
        self.run(py, |tracker| tracker.decode(&tracker.activations(sound)?).map(Found::from))
    }

    fn decode(&self, py: Python<'_>, values: PyReadonlyArray2<'_, f32>, fps: f64) -> PyResult<Found> {
        let columns = values.shape()[1];
        let values = values.as_slice()?;
        self.run(py, |tracker| {
            tracker.decode(&Activations::new(self.activation, values, columns, fps)?).map(Found::from)
        })
    }

    fn activations<'py>(&self, py: Python<'py>, source: Source<'_>) -> PyResult<Rows<'py>> {
        let sound = source.sound()?;
        let activations = self.run(py, |tracker| tracker.activations(sound))?;
        Ok(Rows {
            values: activations.to_rows().into_pyarray(py),
            width: ACTIVATION_COLUMNS,
            warnings: activations.warnings().to_vec(),
        })
    }

    fn features<'py>(&self, py: Python<'py>, source: Source<'_>) -> PyResult<Rows<'py>> {
        let sound = source.sound()?;
        let features = self.run(py, |tracker| tracker.features(sound))?;
        Ok(Rows { values: features.values.into_pyarray(py), width: features.width, warnings: features.warnings })
    }

    /// The tempi if there are any, and the warnings.
    fn tempo(&self, py: Python<'_>, source: Source<'_>) -> PyResult<(Option<Tempi>, Vec<String>)> {
        let sound = source.sound()?;
        self.run(py, |tracker| {
            let activations = tracker.activations(sound)?;
            Ok((tracker.tempo(&activations).map(Tempi::from), activations.warnings().to_vec()))
        })
    }

    /// Tracks a file, writes the result atomically, and returns the warnings.
    fn write(
        &self,
        py: Python<'_>,
        audio: PathBuf,
        output: PathBuf,
        format: &Bound<'_, PyAny>,
        overwrite: Overwrite,
    ) -> PyResult<Vec<String>> {
        let format: Format = named(format)?;
        let existing = overwrite.existing()?;
        self.run(py, |tracker| Ok(files::track_to(tracker, &audio, &output, format, existing)?.warnings))
    }
}

/// The music below `folder`, and why each thing that might be music was passed over.
#[pyfunction]
pub fn audio_files(py: Python<'_>, folder: PathBuf) -> PyResult<(Vec<PathBuf>, Vec<String>)> {
    let pool = pool(0)?;
    let music = py.detach(|| pool.install(|| files::music_in(&folder))).map_err(raise)?;
    Ok((music.audio, music.passed_over.iter().map(|reason| format!("{reason}; skipped")).collect()))
}

#[pyfunction]
pub fn suffix(format: &Bound<'_, PyAny>) -> PyResult<String> {
    named(format).map(Format::suffix)
}

/// Writes by the rule for existing files, and never over one of `inputs`.
#[pyfunction]
pub fn write(path: PathBuf, content: &[u8], inputs: Vec<PathBuf>, overwrite: Overwrite) -> PyResult<()> {
    files::write(&path, content, &inputs, overwrite.existing()?).map_err(raise)
}
