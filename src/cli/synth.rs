//! `ictus synth`

use super::console;
use ictus::{Error, Result};
use ictus_data::overwrite::Protected;
use ictus_data::{audio, files};
use ictus_synth::{RATE, Repertoire, Sources};
use rayon::prelude::*;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Clips that are already in the folder are kept, so a stopped run goes on where it was.

Examples:
  ictus synth -o clips --count 200
  ictus synth -o clips --count 2000 --midi songs/ --soundfont /usr/share/sounds/sf2
  ictus synth -o clips --repertoire idioms --midi quartets/ --soundfont /usr/share/sounds/sf2
  ictus synth -o clips --repertoire pauses --non-music speech/")]
pub struct Args {
    /// The folder for <name>.wav and <name>.beats
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// How many clips
    #[arg(long, value_name = "N", default_value_t = 100)]
    count: u32,
    /// The same seed and sources give the same clips
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The length of a clip, from 2 to 600
    #[arg(long, value_name = "N", default_value_t = 30.0)]
    seconds: f64,
    /// Which music: general; metal, jazz, classical or blues as each is played, or idioms for all four; meters (odd
    /// bars and metronomes); breaks (produced songs whose drums drop out); or pauses (talk, applause and noise)
    #[arg(long, value_name = "NAME", default_value_t)]
    repertoire: Repertoire,
    /// A folder of MIDI files to play beside composed music; may be repeated
    #[arg(long, value_name = "DIR")]
    midi: Vec<PathBuf>,
    /// A SoundFont 2 file, or a folder of them, to play on; may be repeated
    #[arg(long, value_name = "FILE|DIR")]
    soundfont: Vec<PathBuf>,
    /// A folder of recorded drum hits and other short sounds to play with; may be repeated
    #[arg(long, value_name = "DIR")]
    samples: Vec<PathBuf>,
    /// A folder of beat labels whose tempo curves are borrowed; may be repeated
    #[arg(long, value_name = "DIR")]
    timing: Vec<PathBuf>,
    /// A folder of recorded speech and other sounds without a beat, for the pauses; may be repeated
    #[arg(long, value_name = "DIR")]
    non_music: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    if !(2.0..=600.0).contains(&args.seconds) {
        return Err(Error::invalid(format!("a clip of {} seconds is outside 2 to 600", args.seconds)));
    }
    if !args.non_music.is_empty() && args.repertoire != Repertoire::Pauses {
        return Err(Error::invalid("--non-music is played only by --repertoire pauses"));
    }
    let mut sources = Sources::new(args.repertoire);
    let report =
        |dropped: Vec<Error>| dropped.iter().for_each(|error| console::warn(format_args!("{error}; left out")));
    args.midi.iter().try_for_each(|folder| sources.add_midi(folder).map(report))?;
    args.soundfont.iter().try_for_each(|path| sources.add_fonts(path))?;
    args.samples.iter().try_for_each(|folder| sources.add_samples(folder).map(report))?;
    args.timing.iter().try_for_each(|folder| sources.add_timing(folder).map(report))?;
    args.non_music.iter().try_for_each(|folder| sources.add_non_music(folder).map(report))?;
    let named = [&args.midi, &args.soundfont, &args.samples, &args.timing, &args.non_music].into_iter().flatten();
    let protected = Protected::new(named.flat_map(|path| files::list(path).files));
    let bar = console::progress(args.count as usize);
    (0..args.count).into_par_iter().try_for_each(|index| {
        let clip = sources.clip(args.seed, index.into(), args.seconds);
        let [sound, beats] = ["wav", "beats"].map(|extension| args.output.join(format!("{}.{extension}", clip.name)));
        if !(sound.exists() && beats.exists()) {
            protected.check(&sound)?;
            protected.check(&beats)?;
            let (samples, labels) = clip.render();
            audio::write_wav(&sound, &samples, RATE)?;
            files::write_atomic(&beats, labels.to_text().as_bytes())?;
        }
        bar.inc(1);
        Ok(())
    })
}
