//! The native module under the Python package. It converts values, and holds no logic of its own.

mod evaluation;
mod live;
mod runtime;
mod tracker;
mod training;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<live::LiveTracker>()?;
    module.add_class::<tracker::Model>()?;
    module.add_class::<tracker::Tracker>()?;
    module.add_function(wrap_pyfunction!(tracker::audio_files, module)?)?;
    module.add_function(wrap_pyfunction!(training::check_training, module)?)?;
    module.add_function(wrap_pyfunction!(evaluation::check, module)?)?;
    module.add_function(wrap_pyfunction!(evaluation::compare, module)?)?;
    module.add_function(wrap_pyfunction!(tracker::suffix, module)?)?;
    module.add_function(wrap_pyfunction!(tracker::write, module)?)?;
    module.add_function(wrap_pyfunction!(training::train, module)?)?;
    module.add_function(wrap_pyfunction!(training::train_recipe, module)?)?;
    module.add_function(wrap_pyfunction!(training::score, module)?)
}
