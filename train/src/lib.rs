//! Labels to models: augmentation, training, lattice fitting, metrics and cross-validation.
//!
//! From folders to a model:
//!
//! 1. [`job`] runs it all, as `options` ask. They become a [`recipe`], which decides a member's weights.
//!    A `recipe_file` gives the options of several jobs, as stages.
//! 2. `corpus` reads the labelled recordings into the `cache` of band magnitudes, and splits them. A `teacher`
//!    labels those that have no labels, and [`check`] names labels that look wrong.
//! 3. `member` is the training loop. Its `lessons` each cut an `excerpt`, vary it (`augment`, `rerecord`), and make an
//!    [`example`] with targets for the beats and their [`phase`]. `refining` makes those of the refiner, `bars` those of the
//!    bar network, and `live` and `splice` those of a live one.
//!    `consistency` and `rehearsal` take targets from a network's own answers.
//! 4. A [`step`] takes the `gradient` of a batch through burn, and hands it to the `optimizer`.
//! 5. A [`checkpoint`] holds the loop's whole state, while `log` and [`progress`] report on it.
//! 6. `lattice` learns the lattice decoder's emissions, n-grams and weights.
//! 7. [`metrics`] scores the result.

mod augment;
mod bars;
mod cache;
pub mod check;
pub mod checkpoint;
mod consistency;
mod corpus;
pub mod example;
mod excerpt;
mod fields;
mod gradient;
pub mod job;
pub mod lattice;
mod lessons;
mod live;
mod log;
mod member;
pub mod metrics;
mod optimizer;
mod options;
pub mod phase;
pub mod progress;
pub mod recipe;
mod recipe_file;
mod refining;
mod rehearsal;
mod rerecord;
pub mod run_files;
mod splice;
pub mod step;
mod teacher;
mod variation;

pub use job::{HeldOut, Report};
pub use log::Losses;
pub use options::TrainOptions;
pub use progress::Progress;
pub use recipe::{Optimizer, Preset};
pub use recipe_file::{RecipeFile, Stage};
