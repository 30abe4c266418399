//! The structures of version 2 of Vamp's C interface, field for field.

use std::ffi::{c_char, c_int, c_uint, c_void};

pub const API_VERSION: c_uint = 2;
pub const TIME_DOMAIN: c_int = 0;
pub const FIXED_SAMPLE_RATE: c_int = 1;
pub const VARIABLE_SAMPLE_RATE: c_int = 2;

pub type Handle = *mut c_void;

#[repr(C)]
pub struct ParameterDescriptor {
    pub identifier: *const c_char,
    pub name: *const c_char,
    pub description: *const c_char,
    pub unit: *const c_char,
    pub min_value: f32,
    pub max_value: f32,
    pub default_value: f32,
    pub is_quantized: c_int,
    pub quantize_step: f32,
    pub value_names: *const *const c_char,
}

#[repr(C)]
pub struct OutputDescriptor {
    pub identifier: *const c_char,
    pub name: *const c_char,
    pub description: *const c_char,
    pub unit: *const c_char,
    pub has_fixed_bin_count: c_int,
    pub bin_count: c_uint,
    pub bin_names: *const *const c_char,
    pub has_known_extents: c_int,
    pub min_value: f32,
    pub max_value: f32,
    pub is_quantized: c_int,
    pub quantize_step: f32,
    pub sample_type: c_int,
    pub sample_rate: f32,
    pub has_duration: c_int,
}

/// In C, this is a union with a smaller structure that holds a duration. All zeros say that there is none.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Feature {
    pub has_timestamp: c_int,
    pub seconds: c_int,
    pub nanoseconds: c_int,
    pub value_count: c_uint,
    pub values: *const f32,
    pub label: *const c_char,
}

#[repr(C)]
pub struct FeatureList {
    pub count: c_uint,
    /// `count` features, and then the duration of each.
    pub features: *const Feature,
}

#[repr(C)]
pub struct PluginDescriptor {
    pub api_version: c_uint,
    pub identifier: *const c_char,
    pub name: *const c_char,
    pub description: *const c_char,
    pub maker: *const c_char,
    pub plugin_version: c_int,
    pub copyright: *const c_char,
    pub parameter_count: c_uint,
    pub parameters: *const *const ParameterDescriptor,
    pub program_count: c_uint,
    pub programs: *const *const c_char,
    pub input_domain: c_int,
    pub instantiate: extern "C" fn(*const PluginDescriptor, f32) -> Handle,
    pub cleanup: unsafe extern "C" fn(Handle),
    pub initialise: unsafe extern "C" fn(Handle, c_uint, c_uint, c_uint) -> c_int,
    pub reset: unsafe extern "C" fn(Handle),
    pub get_parameter: unsafe extern "C" fn(Handle, c_int) -> f32,
    pub set_parameter: unsafe extern "C" fn(Handle, c_int, f32),
    pub get_current_program: extern "C" fn(Handle) -> c_uint,
    pub select_program: extern "C" fn(Handle, c_uint),
    pub get_preferred_step_size: extern "C" fn(Handle) -> c_uint,
    pub get_preferred_block_size: extern "C" fn(Handle) -> c_uint,
    pub get_min_channel_count: extern "C" fn(Handle) -> c_uint,
    pub get_max_channel_count: extern "C" fn(Handle) -> c_uint,
    pub get_output_count: extern "C" fn(Handle) -> c_uint,
    pub get_output_descriptor: extern "C" fn(Handle, c_uint) -> *mut OutputDescriptor,
    pub release_output_descriptor: unsafe extern "C" fn(*mut OutputDescriptor),
    pub process: unsafe extern "C" fn(Handle, *const *const f32, c_int, c_int) -> *const FeatureList,
    pub get_remaining_features: unsafe extern "C" fn(Handle) -> *const FeatureList,
    pub release_feature_set: extern "C" fn(*const FeatureList),
}
