//! End-to-end tests, through the binary and the public API.

mod accuracy;
mod audio;
mod bar_network;
mod batches;
mod bundles;
mod check;
mod collections;
mod containers;
mod damaged;
mod decoders;
mod devices;
mod eval;
mod existing;
mod fine_tuning;
mod libraries;
mod live;
mod manual;
mod meters;
mod music;
mod noise;
mod outputs;
mod results;
mod stored;
mod support;
mod tempo;
mod training;
