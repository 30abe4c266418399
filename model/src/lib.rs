//! What is learned: the network on its fused kernel, the lattice's parameters, and the model file.

pub mod container;
pub mod device;
mod ensemble;
pub mod export;
mod file;
pub mod kernel;
pub mod lattice;
pub mod network;
pub mod op;
mod runner;
mod weights;

pub use device::Device;
pub use ensemble::Ensemble;
pub use file::{About, FORMAT, MAX_MEMBERS, MemberRecord, Model};
pub use runner::{MAX_SEQUENCE, Runner};
pub use weights::{NetworkSettings, Output, Slot};
