//! Versioned safetensors files: what models and training checkpoints have in common.

use ictus_data::{Error, Result, files, npy};
use safetensors::{Dtype, SafeTensors, tensor::TensorView};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The one metadata key. A single JSON value has one spelling, where a map of several keys would
/// be written in a random order, and the same seed must give the same bytes.
const KEY: &str = "ictus";
pub const LIMIT_MB: u64 = 512;

/// Float32 tensors by name: shape and values.
#[derive(Clone, Debug, Default)]
pub struct Tensors(pub BTreeMap<String, (Vec<usize>, Vec<f32>)>);

impl Tensors {
    pub fn insert(&mut self, name: impl Into<String>, shape: &[usize], values: Vec<f32>) {
        debug_assert_eq!(shape.iter().product::<usize>(), values.len());
        self.0.insert(name.into(), (shape.to_vec(), values));
    }

    /// Removes a tensor that must be there.
    pub fn take_any(&mut self, name: &str) -> Result<(Vec<usize>, Vec<f32>)> {
        self.0.remove(name).ok_or_else(|| Error::malformed(format!("the tensor {name} is missing")))
    }

    /// Removes a tensor that must be there with this shape.
    pub fn take(&mut self, name: &str, shape: &[usize]) -> Result<Vec<f32>> {
        match self.take_any(name)? {
            (found, values) if found == shape => Ok(values),
            (found, _) => Err(Error::malformed(format!("the tensor {name} has shape {found:?}, not {shape:?}"))),
        }
    }

    /// FNV-1a over 32-bit words, in name order.
    fn checksum(&self) -> String {
        let words = self.0.values().flat_map(|(_, values)| values).map(|value| u64::from(value.to_bits()));
        format!(
            "{:016x}",
            words.fold(files::stable_hash(&[]), |hash, word| (hash ^ word).wrapping_mul(0x100_0000_01b3))
        )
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
        let bodies: Vec<Vec<u8>> = tensors.0.values().map(|(_, values)| npy::body(values)).collect();
        let views = tensors.0.iter().zip(&bodies).map(|((name, (shape, _)), body)| {
            (
                name,
                TensorView::new(Dtype::F32, shape.clone(), body).expect("`insert` takes values that fill their shape"),
            )
        });
        safetensors::serialize(views, Some([(KEY.to_owned(), metadata.to_string())].into()))
            .expect("the views are valid")
    }

    pub fn read<H: DeserializeOwned>(&self, bytes: &[u8]) -> Result<(H, Tensors)> {
        let kind = self.kind;
        let damaged =
            |cause: &dyn std::fmt::Display| Error::malformed(format!("not an Ictus {kind}, or a damaged one: {cause}"));
        let (_, layout) = SafeTensors::read_metadata(bytes).map_err(|cause| damaged(&cause))?;
        let text = layout
            .metadata()
            .as_ref()
            .and_then(|map| map.get(KEY))
            .ok_or_else(|| damaged(&"it has no `ictus` metadata"))?;
        let mut metadata: Value = serde_json::from_str(text).map_err(|cause| damaged(&cause))?;
        if metadata["kind"] != kind {
            return Err(Error::malformed(format!("an Ictus {} file, not a {kind}", metadata["kind"])));
        }
        match metadata["format_version"].as_u64() {
            Some(version) if version > self.version => {
                let known = self.version;
                return Err(Error::unsupported(format!(
                    "{kind} format {version} is newer than this Ictus, which reads up to {known}; upgrade Ictus"
                )));
            }
            Some(1..) => {}
            _ => return Err(damaged(&"it has no format version")),
        }
        let header = serde_json::from_value(metadata["header"].take()).map_err(|cause| damaged(&cause))?;
        let mut tensors = Tensors::default();
        for (name, view) in SafeTensors::deserialize(bytes).map_err(|cause| damaged(&cause))?.iter() {
            if view.dtype() != Dtype::F32 {
                return Err(Error::unsupported(format!("the tensor {name} is {:?}, not F32", view.dtype())));
            }
            let values: Vec<f32> = view.data().as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect();
            if !values.iter().fold(true, |finite, value| finite & value.is_finite()) {
                return Err(damaged(&format!("the tensor {name} holds NaN or infinity")));
            }
            tensors.insert(name, view.shape(), values);
        }
        if metadata.get("checksum").is_some_and(|stated| *stated != tensors.checksum()) {
            return Err(damaged(&"the checksum does not match"));
        }
        Ok((header, tensors))
    }
}
