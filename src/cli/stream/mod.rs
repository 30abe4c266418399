//! `ictus stream`

mod header;
mod osc;
mod pcm;

use super::tracking::{self, OfStream};
use super::{console, flags};
use header::Layout;
use ictus::{Activation, Device, Error, LiveBeat, LiveTracker, Options, Result, StreamTracker, Tracker};
use std::io::Read;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// The time alone
    #[value(alias = "beats")]
    Plain,
    /// A JSON object with `time`, `position`, `bpm` and `confidence`
    Jsonl,
}

#[derive(clap::Args)]
#[command(after_help = "Each beat is printed just before it sounds, in seconds from the first sample.

Examples:
  arecord -q -f cd | ictus stream
  arecord -q -t raw -f S16_LE -r 44100 -c 1 | ictus stream --rate 44100 --lead 40 --osc 127.0.0.1:9000
  ffmpeg -v error -re -i song.mp3 -f wav - | ictus stream --format jsonl")]
pub struct Args {
    /// Samples a second, for raw samples; a WAV header states its own
    #[arg(long, value_name = "N")]
    rate: Option<u32>,
    /// Interleaved channels of raw samples [default: 1]
    #[arg(long, value_name = "N")]
    channels: Option<usize>,
    /// How a raw sample is stored [default: s16le]
    #[arg(long)]
    encoding: Option<pcm::Encoding>,
    /// Give each beat so many milliseconds before it sounds, from -50 to 2000
    #[arg(long, value_name = "MS", default_value_t = 0.0, allow_negative_numbers = true)]
    lead: f64,
    /// What is printed for each beat
    #[arg(short, long, default_value = "plain")]
    format: Format,
    /// Also send each beat as the Open Sound Control message `/ictus/beat time position bpm confidence`, over UDP
    #[arg(long, value_name = "HOST:PORT")]
    osc: Option<String>,
    /// The causal network, or the method of Davies and Brossier 2005, which has no downbeats
    #[arg(long, default_value = "network", value_parser = flags::named::<Activation>(&["network", "complex"]))]
    activation: Activation,
    /// A model from `ictus train --preset live` [default: the built-in live model]
    #[arg(long, value_name = "FILE")]
    model: Option<std::path::PathBuf>,
    #[command(flatten)]
    range: tracking::Flags<OfStream>,
    /// The bar lengths to consider, from 2 to 7 [default: 3,4]
    #[arg(long, value_name = "N,N", value_delimiter = ',')]
    beats_per_bar: Vec<u32>,
}

/// A beat of either method. The paper's has no position and no confidence.
struct Announcement {
    time: f64,
    position: Option<u32>,
    bpm: f64,
    confidence: Option<f64>,
}

enum Method {
    Network(Box<LiveTracker>),
    Complex(Box<StreamTracker>),
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    /// Stands in for the rate while the other flags are checked, before any sound has come.
    const ANY_RATE: u32 = 44_100;
    let given = Layout {
        rate: args.rate.unwrap_or(ANY_RATE),
        channels: args.channels.unwrap_or(1),
        encoding: args.encoding.unwrap_or(pcm::Encoding::S16le),
    };
    let mut method = Method::new(args, given, device)?;
    let mut sender = args.osc.as_deref().map(osc::Sender::new).transpose()?;

    let mut input = std::io::stdin().lock();
    let about_input = |error: Error| error.in_file("standard input".as_ref());
    let (encoding, first_bytes) = match header::read(&mut input).map_err(about_input)? {
        Ok(stated) => {
            let Layout { rate, channels, encoding } = stated;
            if args.rate.is_some_and(|given| given != rate)
                || args.channels.is_some_and(|given| given != channels)
                || args.encoding.is_some_and(|given| given != encoding)
            {
                let cause =
                    format!("its WAV header ({rate} Hz, {channels} channels) differs from the flags; leave them out");
                return Err(about_input(Error::invalid(cause)));
            }
            method = Method::new(args, stated, device)?;
            (encoding, Vec::new())
        }
        Err(bytes) if args.rate.is_some() || bytes.is_empty() => (given.encoding, bytes),
        Err(_) => return Err(about_input(Error::invalid("has no WAV header, so it needs --rate"))),
    };
    let mut has_sound = false;
    let mut has_beats = false;
    pcm::read(first_bytes.as_slice().chain(input), encoding, |samples| {
        has_sound |= samples.iter().any(|&sample| sample != 0.0);
        for beat in method.push(samples) {
            has_beats = true;
            if let Some(sender) = &mut sender {
                sender.send(&beat);
            }
            console::print(beat.line(args.format))?;
        }
        Ok(())
    })?;
    if has_sound && !has_beats {
        console::warn("standard input: no beat was heard; if it is music, check --encoding, --rate and --channels");
    }
    Ok(())
}

impl Method {
    fn new(args: &Args, Layout { rate, channels, .. }: Layout, device: Device) -> Result<Self> {
        // Neither method uses the device, but one that is not there is still an error.
        if device != Device::Cpu {
            ictus_model::device::open(device)?;
        }
        let mut options = Options::default();
        args.range.apply(&mut options)?;
        let lead_seconds = args.lead / 1e3;
        if args.activation == Activation::Complex {
            if args.model.is_some() || !args.beats_per_bar.is_empty() {
                return Err(Error::invalid("--activation complex takes no --model and no --beats-per-bar"));
            }
            let tracker = Tracker::new(&options)?.stream(rate, channels)?.with_lead(lead_seconds)?;
            return Ok(Self::Complex(Box::new(tracker)));
        }
        options.beats_per_bar.clone_from(&args.beats_per_bar);
        if let Some(path) = &args.model {
            let model = flags::model(Some(path))?;
            ictus_infer::live::check_model(model.inner()).map_err(|error| error.in_file(path))?;
            options.model = Some(model);
        }
        Ok(Self::Network(Box::new(LiveTracker::new(&options, rate, channels, lead_seconds)?)))
    }

    fn push(&mut self, samples: &[f32]) -> Vec<Announcement> {
        let mut beats = Vec::new();
        match self {
            Self::Network(tracker) => tracker.push(samples, |LiveBeat { time, position, bpm, confidence, .. }| {
                beats.push(Announcement { time, position, bpm, confidence: Some(confidence) });
            }),
            // One sample at a time, so that the tempo is read at the beat, wherever the read ended.
            Self::Complex(tracker) => {
                for &sample in samples {
                    for time in tracker.push(&[sample]) {
                        let bpm = tracker.bpm().expect("a beat comes from a tempo");
                        beats.push(Announcement { time, position: None, bpm, confidence: None });
                    }
                }
            }
        }
        beats
    }
}

impl Announcement {
    fn line(&self, format: Format) -> String {
        let Self { time, position, bpm, confidence } = self;
        match format {
            Format::Plain => format!("{time:.3}\n"),
            Format::Jsonl => {
                let position = position.map_or("null".to_owned(), |position| position.to_string());
                let confidence = confidence.map_or("null".to_owned(), |confidence| format!("{confidence:.3}"));
                format!("{{\"time\":{time:.3},\"position\":{position},\"bpm\":{bpm:.2},\"confidence\":{confidence}}}\n")
            }
        }
    }
}
