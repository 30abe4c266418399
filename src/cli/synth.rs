//! `ictus synth`

use super::{console, flags};
use ictus::{Error, Existing, Result};
use ictus_data::overwrite::{self, Outputs};
use ictus_data::{audio, files};
use ictus_synth::{RATE, Repertoire, Sources};
use rayon::prelude::*;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(
    after_help = "A folder holds the clips of one run: --force removes those of any other, and --skip-existing leaves
them. A stopped run goes on when it is run again, and at once with --skip-existing.

Examples:
  ictus synth -o clips --count 200
  ictus synth -o clips --count 2000 --midi songs/ --soundfont /usr/share/sounds/sf2
  ictus synth -o clips --repertoire idioms --midi quartets/ --soundfont /usr/share/sounds/sf2
  ictus synth -o clips --repertoire pauses --non-music speech/"
)]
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
    /// bars and metronomes); breaks (produced songs whose drums drop out); pauses (talk, applause and noise); or chants
    /// (talk and clapping that keep to a pulse)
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
    /// A folder of recorded speech and other sounds without a beat, for the pauses and chants; may be repeated
    #[arg(long, value_name = "DIR")]
    non_music: Vec<PathBuf>,
    #[command(flatten)]
    overwrite: flags::Overwrite,
}

pub fn run(args: &Args) -> Result<()> {
    if !(2.0..=600.0).contains(&args.seconds) {
        return Err(Error::invalid(format!("a clip of {} seconds is outside 2 to 600", args.seconds)));
    }
    if !args.non_music.is_empty() && !matches!(args.repertoire, Repertoire::Pauses | Repertoire::Chants) {
        return Err(Error::invalid("--non-music is played only by --repertoire pauses and chants"));
    }
    if !args.midi.is_empty() && !args.repertoire.plays_midi() {
        return Err(Error::invalid("--midi is played only by --repertoire general, idioms, classical and pauses"));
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
    let outputs = args.overwrite.outputs(named.flat_map(|path| files::list(path).files));

    let clip = |index: u32| sources.clip(args.seed, index.into(), args.seconds);
    let paths = |name: &str| ["wav", "beats"].map(|extension| args.output.join(format!("{name}.{extension}")));
    let names: Vec<String> = (0..args.count).into_par_iter().map(|index| clip(index).name).collect();
    clear_other_runs(&args.output, &names, &outputs)?;

    let bar = console::progress(names.len());
    let render = |&index: &u32| {
        let [sound, beats] = paths(&names[index as usize]);
        if outputs.is_wanted(&sound)? | outputs.is_wanted(&beats)? {
            let (samples, labels) = clip(index).render();
            outputs.write(&sound, &audio::wav_bytes(&samples, RATE))?;
            outputs.write(&beats, labels.to_text().as_bytes())?;
        }
        bar.inc(1);
        Ok(())
    };
    // The clips that exist come first, so that a refusal leaves the folder as it was.
    let (old, new): (Vec<u32>, Vec<u32>) =
        (0..args.count).partition(|&index| paths(&names[index as usize]).iter().any(|path| path.exists()));
    old.par_iter().try_for_each(render)?;
    new.par_iter().try_for_each(render)
}

/// Applies the rule for existing outputs to the clips in `folder` that are not among `names`.
fn clear_other_runs(folder: &Path, names: &[String], outputs: &Outputs) -> Result<()> {
    let names: HashSet<&str> = names.iter().map(String::as_str).collect();
    let is_of_another_run = |path: &PathBuf| {
        let name = files::stem(path);
        files::has_extension(path, &["wav", "beats"]) && ictus_synth::is_clip_name(&name) && !names.contains(&*name)
    };
    let entries = std::fs::read_dir(overwrite::destination(folder)).into_iter().flatten().flatten();
    for path in entries.map(|entry| entry.path()).filter(is_of_another_run) {
        match outputs.existing {
            Existing::Skip => {}
            Existing::Replace => {
                outputs.check(&path)?;
                std::fs::remove_file(&path).map_err(|source| Error::io(&path, source))?;
            }
            _ => {
                let cause = "is a clip of another run; use --force to remove those, or --skip-existing to leave them";
                return Err(Error::invalid(cause).in_file(&path));
            }
        }
    }
    Ok(())
}
