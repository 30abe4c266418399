//! Trained models, the built-in one included.

use crate::{Export, Result};
use std::path::Path;
use std::sync::{Arc, LazyLock};

static BUILT_IN: LazyLock<Model> = LazyLock::new(|| {
    Model::from_bytes(include_bytes!("../checkpoints/ictus.safetensors")).expect("the built-in model is valid")
});
static BUILT_IN_LIVE: LazyLock<Model> = LazyLock::new(|| {
    Model::from_bytes(include_bytes!("../checkpoints/live.safetensors")).expect("the built-in live model is valid")
});

/// An ensemble with its feature settings and lattices. Clones share the weights.
#[derive(Clone, PartialEq)]
pub struct Model(pub(crate) Arc<ictus_model::Model>);

impl Model {
    /// The model that is compiled into this library.
    pub fn built_in() -> Self {
        BUILT_IN.clone()
    }

    /// The causal model that is compiled into this library, for a [`LiveTracker`](crate::LiveTracker).
    pub fn built_in_live() -> Self {
        BUILT_IN_LIVE.clone()
    }

    /// Reads a model file of this or any earlier release, or an [`Export::Safetensors`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        ictus_model::Model::read(path.as_ref()).map(|model| Self(model.into()))
    }

    /// [`Self::read`], or for the words `builtin` and `live`, those built-in models, where no file has that name.
    pub fn named(name: impl AsRef<Path>) -> Result<Self> {
        let name = name.as_ref();
        match name.to_str().filter(|_| !name.is_file()) {
            Some("builtin" | "built-in") => Ok(Self::built_in()),
            Some("live") => Ok(Self::built_in_live()),
            _ => Self::read(name),
        }
    }

    /// [`Self::read`] for a file's bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        ictus_model::Model::from_bytes(bytes).map(|model| Self(model.into()))
    }

    /// Writes the model file, atomically.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        self.0.write(path.as_ref())
    }

    /// The bytes of the model file.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// One ensemble from members or folds that were trained apart.
    pub fn merge(parts: &[Self]) -> Result<Self> {
        ictus_model::Model::merge(parts.iter().map(|part| (*part.0).clone()).collect()).map(|model| Self(model.into()))
    }

    /// The bytes of a file for other programs.
    pub fn export(&self, form: Export) -> Result<Vec<u8>> {
        ictus_model::export::export(&self.0, form)
    }

    /// The settings, members, training data and licence, as the JSON of the model file's header.
    pub fn describe(&self) -> String {
        self.0.header_json()
    }

    /// The rate at which it hears sound. Other sound is resampled.
    pub fn sample_rate(&self) -> u32 {
        self.0.features.sample_rate
    }

    /// Frames a second of its activations.
    pub fn frame_rate(&self) -> f64 {
        self.0.features.frame_rate()
    }

    #[doc(hidden)]
    pub fn inner(&self) -> &ictus_model::Model {
        &self.0
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model")
            .field("members", &self.0.members.len())
            .field("about", &self.0.about)
            .finish_non_exhaustive()
    }
}
