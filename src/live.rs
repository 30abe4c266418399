//! Live tracking with the causal network.

use crate::{Activation, Decoder, Error, LiveBeat, Model, Options, Result};
use ictus_infer::Decoding;
use ictus_infer::live::{Live, LiveSettings};
use ictus_infer::tracking::{Shape, Tracking};

/// Announces beats and downbeats before they sound, from what has been heard alone.
///
/// ```
/// use ictus::{LiveTracker, Options};
///
/// // Each beat comes 30 ms ahead of its sound.
/// let mut tracker = LiveTracker::new(&Options::default(), 22_050, 1, 0.03)?;
///
/// // Ten seconds of clicks, twice a second.
/// let click = |index: usize| (index as f32).sin() * (-((index % 11_025) as f32) / 200.0).exp();
/// let samples: Vec<f32> = (0..220_500).map(click).collect();
/// for block in samples.chunks(256) {
///     tracker.push(block, |beat| println!("{:.3} s, position {:?}", beat.time, beat.position));
/// }
/// assert_eq!(tracker.bpm().map(f64::round), Some(120.0));
/// # Ok::<(), ictus::Error>(())
/// ```
pub struct LiveTracker(Live);

impl LiveTracker {
    /// A tracker that gives each beat `lead_seconds` before it sounds: from 2 down to -0.05, where a lead below zero
    /// lets it listen for that long after the beat.
    ///
    /// Of the `options`, it takes the tempo limits, the bar lengths and the model, which is
    /// [`Model::built_in_live`] for `None`. It fails on a model that is not live, and on any other setting
    /// that is not the default. It runs on the calling thread, whatever the device.
    pub fn new(options: &Options, sample_rate: u32, channels: usize, lead_seconds: f64) -> Result<Self> {
        let Tracking { decoding: Decoding { tempo, decoder, .. }, shape, downbeats, part, finds_phrases } =
            options.tracking()?;
        if decoder != Decoder::default()
            || shape != Shape::Free
            || !downbeats.is_empty()
            || part.is_some()
            || finds_phrases
        {
            return Err(Error::invalid(
                "a live tracker has its own decoder, and takes no grids, loops, downbeats, parts or phrases",
            ));
        }
        if options.activation != Activation::Network {
            return Err(Error::invalid(format!("a live tracker uses the network, not `{}`", options.activation)));
        }
        let model = options.model.clone().unwrap_or_else(Model::built_in_live);
        let settings =
            LiveSettings { sample_rate, channels, lead_seconds, tempo, beats_per_bar: &options.beats_per_bar };
        Live::new(&model.0, &settings).map(Self)
    }

    /// Takes interleaved samples, and calls `on_beat` for each beat that falls due in them: up to 2 ms before the
    /// sound reaches the beat's time less the lead.
    ///
    /// It suits an audio callback, for it neither allocates, nor locks, nor waits. The beats are the same however the
    /// sound is cut into blocks, and a block may end within a frame of channels.
    pub fn push(&mut self, samples: &[f32], mut on_beat: impl FnMut(LiveBeat)) {
        self.0.push(samples, &mut on_beat);
    }

    /// The tempo that is being followed; `None` while there is no music.
    pub fn bpm(&self) -> Option<f64> {
        self.0.bpm()
    }
}

impl std::fmt::Debug for LiveTracker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LiveTracker").field("bpm", &self.bpm()).finish_non_exhaustive()
    }
}
