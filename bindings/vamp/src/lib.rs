//! The tracker as a Vamp plug-in, for Sonic Visualiser, Audacity and other hosts.
//!
//! This file has the functions that a host calls, with the structures of `abi`. Behind them:
//!
//! 1. A `plugin` takes its `parameters`, and hands the host's blocks to a `recorder`.
//! 2. At the end it tracks the sound, and the `outputs` make events of the result.
//! 3. `features` lays those out for the host.
//!
//! The functions are sound for a host that keeps to Vamp's rules: a handle comes from `instantiate`, is used by one
//! thread at a time, and is not used after `cleanup`.

#![allow(unsafe_code)]

mod abi;
mod features;
mod outputs;
mod parameters;
mod plugin;
mod recorder;

use abi::{FeatureList, Handle, OutputDescriptor, PluginDescriptor};
use ictus::{Error, Result};
use outputs::OUTPUTS;
use plugin::Plugin;
use recorder::Blocks;
use std::ffi::{c_int, c_uint};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{null, null_mut};

const PREFERRED_BLOCK_FRAMES: c_uint = 4096;
const MOST_CHANNELS: c_uint = 64;

const DESCRIPTOR: *const PluginDescriptor = &PluginDescriptor {
    api_version: abi::API_VERSION,
    identifier: c"ictus".as_ptr(),
    name: c"Ictus Beat and Bar Tracker".as_ptr(),
    description: c"Finds beats, downbeats and tempo with a neural network".as_ptr(),
    maker: c"Ictus".as_ptr(),
    plugin_version: 1,
    copyright: c"MIT or Apache 2.0".as_ptr(),
    parameter_count: parameters::DESCRIPTORS.len() as c_uint,
    parameters: parameters::DESCRIPTORS.as_ptr(),
    program_count: 0,
    programs: null(),
    input_domain: abi::TIME_DOMAIN,
    instantiate,
    cleanup,
    initialise,
    reset,
    get_parameter,
    set_parameter,
    get_current_program: constant::<0>,
    select_program,
    get_preferred_step_size: constant::<PREFERRED_BLOCK_FRAMES>,
    get_preferred_block_size: constant::<PREFERRED_BLOCK_FRAMES>,
    get_min_channel_count: constant::<1>,
    get_max_channel_count: constant::<MOST_CHANNELS>,
    get_output_count: constant::<{ OUTPUTS.len() as c_uint }>,
    get_output_descriptor,
    release_output_descriptor,
    process,
    get_remaining_features,
    release_feature_set,
};

/// The one function that a host looks up by name.
#[unsafe(export_name = "vampGetPluginDescriptor")]
extern "C" fn get_plugin_descriptor(host_version: c_uint, index: c_uint) -> *const PluginDescriptor {
    if host_version >= 1 && index == 0 { DESCRIPTOR } else { null() }
}

/// Keeps errors and panics from the host. Vamp has no way to pass a message on, so it goes to standard error.
///
/// # Safety
/// `handle` is null, or keeps to Vamp's rules.
unsafe fn with_plugin<T>(handle: Handle, work: impl FnOnce(&mut Plugin) -> Result<T>) -> Option<T> {
    // SAFETY: `instantiate` made it of a box, and nothing else is using it.
    let plugin = unsafe { handle.cast::<Plugin>().as_mut() }?;
    let outcome = catch_unwind(AssertUnwindSafe(|| work(plugin))).ok()?;
    outcome.inspect_err(|error| drop(writeln!(std::io::stderr(), "ictus: {error}"))).ok()
}

extern "C" fn constant<const VALUE: c_uint>(_: Handle) -> c_uint {
    VALUE
}

extern "C" fn instantiate(_: *const PluginDescriptor, sample_rate: f32) -> Handle {
    Box::into_raw(Box::new(Plugin::new(sample_rate))).cast()
}

unsafe extern "C" fn cleanup(handle: Handle) {
    if !handle.is_null() {
        // SAFETY: `instantiate` made it of a box, and the host gives it up.
        drop(unsafe { Box::from_raw(handle.cast::<Plugin>()) });
    }
}

unsafe extern "C" fn initialise(handle: Handle, channels: c_uint, step: c_uint, size: c_uint) -> c_int {
    let blocks = Blocks { channels: channels as usize, step: step as usize, size: size as usize };
    // SAFETY: the host keeps to Vamp's rules.
    unsafe { with_plugin(handle, |plugin| plugin.initialise(blocks)) }.is_some().into()
}

unsafe extern "C" fn reset(handle: Handle) {
    let reset = |plugin: &mut Plugin| {
        plugin.reset();
        Ok(())
    };
    // SAFETY: the host keeps to Vamp's rules.
    unsafe { with_plugin(handle, reset) };
}

unsafe extern "C" fn get_parameter(handle: Handle, index: c_int) -> f32 {
    // SAFETY: the host keeps to Vamp's rules.
    unsafe { with_plugin(handle, |plugin| Ok(plugin.parameters.at(index).copied())) }.flatten().unwrap_or(0.0)
}

unsafe extern "C" fn set_parameter(handle: Handle, index: c_int, value: f32) {
    // SAFETY: the host keeps to Vamp's rules.
    unsafe {
        with_plugin(handle, |plugin| {
            plugin.parameters.set(index, value);
            Ok(())
        })
    };
}

extern "C" fn select_program(_: Handle, _: c_uint) {}

extern "C" fn get_output_descriptor(_: Handle, index: c_uint) -> *mut OutputDescriptor {
    let descriptor = OUTPUTS.get(index as usize).map(|output| output.descriptor(ictus::Model::built_in().frame_rate()));
    descriptor.map_or(null_mut(), |descriptor| Box::into_raw(Box::new(descriptor)))
}

unsafe extern "C" fn release_output_descriptor(descriptor: *mut OutputDescriptor) {
    if !descriptor.is_null() {
        // SAFETY: `get_output_descriptor` made it of a box, and the host gives it up.
        drop(unsafe { Box::from_raw(descriptor) });
    }
}

unsafe extern "C" fn process(
    handle: Handle,
    buffers: *const *const f32,
    seconds: c_int,
    nanoseconds: c_int,
) -> *const FeatureList {
    let work = |plugin: &mut Plugin| {
        let Blocks { channels, size, .. } = plugin.blocks()?;
        let mut block = Vec::new();
        for channel in 0..channels {
            // SAFETY: the host passes as many buffers, of as many frames, as it told `initialise`.
            unsafe {
                if buffers.is_null() || (*buffers.add(channel)).is_null() {
                    return Err(Error::invalid("the host passed a null buffer"));
                }
                block.push(std::slice::from_raw_parts(*buffers.add(channel), size));
            }
        }
        plugin.process(&block, f64::from(seconds) + 1e-9 * f64::from(nanoseconds))?;
        Ok(plugin.features.as_ptr())
    };
    // SAFETY: the host keeps to Vamp's rules.
    unsafe { with_plugin(handle, work) }.unwrap_or(null())
}

unsafe extern "C" fn get_remaining_features(handle: Handle) -> *const FeatureList {
    // SAFETY: the host keeps to Vamp's rules.
    unsafe { with_plugin(handle, |plugin| plugin.finish().map(|()| plugin.features.as_ptr())) }.unwrap_or(null())
}

/// The features belong to their plug-in, which frees them when it has new ones.
extern "C" fn release_feature_set(_: *const FeatureList) {}
