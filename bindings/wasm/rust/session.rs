//! One recording or one live stream, and the requests that JavaScript can make of it.

use ictus::{Activations, Error, LiveBeat, LiveTracker, Markers, Model, Options, Result, Sound, Tracker};
use serde::Deserialize;
use std::path::Path;

/// Names and values, as for [`Options::set`].
type Flags = Vec<(String, String)>;

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "lowercase")]
enum Request {
    /// Runs the network on the samples, or on the file if they have no `layout`.
    Analyse { flags: Flags, layout: Option<Layout> },
    /// Decodes beats from the analysis, and replies with them in a format.
    Encode { flags: Flags, format: String, name: String },
    /// Replies with the sound's swing through time, as floats.
    Envelope,
    /// Replies with the peaks of three bands through time, as floats.
    Bands,
    /// Gets ready for [`Session::push`].
    Listen { flags: Flags, layout: Layout, lead: f64 },
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Layout {
    sample_rate: u32,
    channels: usize,
}

#[derive(Default)]
pub struct Session {
    /// `None` for the built-in one.
    pub model: Option<Vec<u8>>,
    pub file: Vec<u8>,
    pub samples: Vec<f32>,
    layout: Option<Layout>,
    activations: Option<Activations>,
    live: Option<LiveTracker>,
}

impl Session {
    pub fn answer(&mut self, request: &[u8]) -> Result<Vec<u8>> {
        match serde_json::from_slice(request).map_err(Error::invalid)? {
            Request::Analyse { flags, layout } => {
                self.layout = layout;
                self.activations = Some(Tracker::new(&self.options(&flags)?)?.activations(self.sound())?);
                Ok(Vec::new())
            }
            Request::Encode { flags, format, name } => {
                let beats = Tracker::new(&self.options(&flags)?)?.decode(self.activations()?)?;
                self.sound().encode(format.parse()?, Path::new(&name), &beats, &Markers::default())
            }
            Request::Envelope => {
                Ok(self.activations()?.envelope().iter().flat_map(|swing| swing.to_le_bytes()).collect())
            }
            Request::Bands => {
                Ok(self.sound().band_peaks()?.iter().flatten().flat_map(|peak| peak.to_le_bytes()).collect())
            }
            Request::Listen { flags, layout, lead } => {
                self.live = Some(LiveTracker::new(&self.options(&flags)?, layout.sample_rate, layout.channels, lead)?);
                Ok(Vec::new())
            }
        }
    }

    pub fn push(&mut self, reply: &mut Vec<u8>) -> usize {
        reply.clear();
        let Some(live) = &mut self.live else { return 0 };
        let mut count = 0;
        live.push(&self.samples, |LiveBeat { time, position, bpm, confidence, .. }| {
            let position = position.map_or(0.0, f64::from);
            reply.extend([time, position, bpm, confidence].into_iter().flat_map(f64::to_le_bytes));
            count += 1;
        });
        count
    }

    fn options(&self, flags: &Flags) -> Result<Options> {
        let mut options = Options::default();
        options.model = self.model.as_deref().map(Model::from_bytes).transpose()?;
        for (name, value) in flags {
            options.set(name, value)?;
        }
        Ok(options)
    }

    fn sound(&self) -> Sound<'_> {
        match self.layout {
            Some(Layout { sample_rate, channels }) => Sound::Samples { samples: &self.samples, sample_rate, channels },
            None => Sound::Bytes(&self.file),
        }
    }

    fn activations(&self) -> Result<&Activations> {
        self.activations.as_ref().ok_or_else(|| Error::invalid("no sound has been analysed"))
    }
}
