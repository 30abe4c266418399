//! Labels to models: augmentation, training, lattice fitting, metrics and cross-validation.

mod augment;
mod cache;
pub mod checkpoint;
mod corpus;
pub mod example;
pub mod job;
mod lattice;
mod log;
mod member;
pub mod metrics;
mod optimizer;
mod options;
pub mod phase;
pub mod progress;
pub mod recipe;
pub mod step;

pub use job::Report;
pub use log::Losses;
pub use options::TrainOptions;
pub use progress::Progress;
pub use recipe::{Optimizer, Preset};
