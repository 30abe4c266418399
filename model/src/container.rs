//! Versioned safetensors files: what models and training checkpoints have in common.

use ictus_data::{Error, Result, files};
use safetensors::{Dtype, SafeTensors, tensor::TensorView};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The one metadata key. A single JSON value has one spelling, where a map of several keys would
/// be written in a random order, and the same seed must give the same bytes.
const KEY: &str = "ictus";
pub const LIMIT_MB: u64 = 512;
const FNV_PRIME: u64 = 0x100_0000_01b3;

/// Row-major float32 values.
#[derive(Clone, Debug, Serialize)]
pub struct Tensor {
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
}

/// A file's tensors.
#[derive(Clone, Debug, Default)]
pub struct Tensors {
    pub by_name: BTreeMap<String, Tensor>,
}

impl Tensors {
    pub fn insert(&mut self, name: impl Into<String>, shape: &[usize], values: Vec<f32>) {
        debug_assert_eq!(shape.iter().product::<usize>(), values.len());
        self.by_name.insert(name.into(), Tensor { shape: shape.to_vec(), values });
    }

    /// Removes a tensor that must be there, and gives its shape and its values.
    pub fn take_any(&mut self, name: &str) -> Result<(Vec<usize>, Vec<f32>)> {
        match self.by_name.remove(name) {
            Some(Tensor { shape, values }) => Ok((shape, values)),
            None => Err(Error::malformed(format!("the tensor {name} is missing"))),
        }
    }

    /// Removes a tensor that must be there with this shape.
    pub fn take(&mut self, name: &str, shape: &[usize]) -> Result<Vec<f32>> {
        let (found, values) = self.take_any(name)?;
        if found != shape {
            return Err(Error::malformed(format!("the tensor {name} has shape {found:?}, not {shape:?}")));
        }
        Ok(values)
    }

    /// FNV-1a over 32-bit words, in name order.
    fn checksum(&self) -> String {
        let mut hash = files::stable_hash(&[]);
        for tensor in self.by_name.values() {
            for value in &tensor.values {
                hash = (hash ^ u64::from(value.to_bits())).wrapping_mul(FNV_PRIME);
            }
        }
        format!("{hash:016x}")
    }
}

/// A kind of file, and the newest version of it that this build reads and the one it writes.
pub struct Format {
    pub kind: &'static str,
    pub version: u64,
}

impl Format {
    /// A file that is not `sealed` has no checksum, so other tools may change its tensors.
    pub fn write(&self, header: &impl Serialize, tensors: &Tensors, sealed: bool) -> Vec<u8> {
        let mut metadata = json!({"kind": self.kind, "format_version": self.version, "header": header});
        if sealed {
            metadata["checksum"] = tensors.checksum().into();
        }
        let bodies: Vec<Vec<u8>> =
            tensors.by_name.values().map(|tensor| ictus_data::bytes::of_floats(&tensor.values)).collect();
        let mut views = Vec::new();
        for ((name, tensor), body) in tensors.by_name.iter().zip(&bodies) {
            let view = TensorView::new(Dtype::F32, tensor.shape.clone(), body);
            views.push((name, view.expect("`insert` takes values that fill their shape")));
        }
        safetensors::serialize(views, Some([(KEY.to_owned(), metadata.to_string())].into()))
            .expect("the views are valid")
    }

    pub fn read<H: DeserializeOwned>(&self, bytes: &[u8]) -> Result<(H, Tensors)> {
        let mut metadata = self.read_metadata(bytes)?;
        let header = serde_json::from_value(metadata["header"].take()).map_err(|cause| self.damaged(cause))?;
        let tensors = self.read_tensors(bytes)?;
        if metadata.get("checksum").is_some_and(|stated| *stated != tensors.checksum()) {
            return Err(self.damaged("the checksum does not match"));
        }
        Ok((header, tensors))
    }

    /// The metadata, if the file is of this kind and of a version that this build knows.
    fn read_metadata(&self, bytes: &[u8]) -> Result<Value> {
        let Self { kind, version: known } = *self;
        let (_, layout) = SafeTensors::read_metadata(bytes).map_err(|cause| self.damaged(cause))?;
        let Some(text) = layout.metadata().as_ref().and_then(|map| map.get(KEY)) else {
            return Err(self.damaged("it has no `ictus` metadata"));
        };
        let metadata: Value = serde_json::from_str(text).map_err(|cause| self.damaged(cause))?;
        if metadata["kind"] != kind {
            return Err(Error::malformed(format!("an Ictus {} file, not a {kind}", metadata["kind"])));
        }
        match metadata["format_version"].as_u64() {
            Some(version) if version > known => Err(Error::unsupported(format!(
                "{kind} format {version} is newer than this Ictus, which reads up to {known}; upgrade Ictus"
            ))),
            Some(1..) => Ok(metadata),
            _ => Err(self.damaged("it has no format version")),
        }
    }

    fn read_tensors(&self, bytes: &[u8]) -> Result<Tensors> {
        let mut tensors = Tensors::default();
        for (name, view) in SafeTensors::deserialize(bytes).map_err(|cause| self.damaged(cause))?.iter() {
            if view.dtype() != Dtype::F32 {
                return Err(Error::unsupported(format!("the tensor {name} is {:?}, not F32", view.dtype())));
            }
            let (words, _) = view.data().as_chunks();
            let values: Vec<f32> = words.iter().map(|&word| f32::from_le_bytes(word)).collect();
            // Unlike `all`, a fold has no early exit, so it vectorises.
            if !values.iter().fold(true, |finite, value| finite & value.is_finite()) {
                return Err(self.damaged(format!("the tensor {name} holds NaN or infinity")));
            }
            tensors.insert(name, view.shape(), values);
        }
        Ok(tensors)
    }

    fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        Error::malformed(format!("not an Ictus {}, or a damaged one: {cause}", self.kind))
    }
}
