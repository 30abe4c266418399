//! What is learned: the network on its fused kernel, the lattice's parameters, and the model file.
//!
//! From a file to activations:
//!
//! 1. [`container`] and `file` read a [`Model`]: its [`NetworkSettings`] (`settings`), its `members`, its
//!    [`refiner`] and [`BarNetwork`] (`bar_network`) if it has them, and the [`lattice`]'s emissions and n-grams.
//! 2. [`topology`] spells the settings out as a list of layers with named weights. `initial` fills them for a new member.
//! 3. A [`Runner`] takes features through those layers on a [`device`]:
//!    - On the CPU, an [`Ensemble`] calls the SIMD [`kernel`]s directly, with no burn.
//!    - On other devices, and in all training, `network` is the same layers as a burn module, `op` is its fused LSTM,
//!      and `batched` feeds it. These three need the Cargo feature `burn`.
//!    - For live sound, a [`Stepper`] takes one frame at a time through the kernels, to the outputs that [`live`] names.
//! 4. [`export`] writes the same layers for other programs.

mod bar_network;
#[cfg(feature = "burn")]
mod batched;
pub mod container;
pub mod device;
mod ensemble;
pub mod export;
mod file;
mod initial;
pub mod kernel;
pub mod lattice;
pub mod live;
mod members;
#[cfg(feature = "burn")]
pub mod network;
#[cfg(feature = "burn")]
pub mod op;
pub mod refiner;
mod runner;
mod settings;
mod stepper;
pub mod topology;

pub use bar_network::{BarNetwork, BarRunner};
pub use device::Device;
pub use ensemble::Ensemble;
pub use file::{About, FORMAT, Model};
pub use members::{MAX_MEMBERS, MemberRecord};
pub use refiner::Refiner;
pub use runner::Runner;
pub use settings::{MAX_SEQUENCE, NetworkSettings, OUTPUT_UNITS, Output};
pub use stepper::Stepper;
