//! Results to where `-o` and `--format` say, for `track` and `convert`.

use super::batch::Batch;
use super::{console, flags, targets};
use ictus::{Beats, Error, Every, Existing, Format, Markers, Result, VideoRate};
use ictus_data::Labels;
use ictus_infer::output::{self, Collection, Song};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

#[derive(clap::Args)]
#[group(skip)]
pub struct Flags {
    /// [default: by the extension of -o, or else beats]
    #[arg(short, long, value_parser = flags::named::<Format>(Format::NAMES))]
    format: Option<Format>,
    /// Markers on `beats`, on `bars`, or every N bars, for otio, fcpxml and edl [default: bars]
    #[arg(long, value_name = "beats|bars|N", help_heading = "Video editors")]
    markers: Option<Every>,
    /// Frames a second of the timeline, such as 24, 23.976, 29.97 (drop-frame) or 29.97ndf [default: 25]
    #[arg(long, value_name = "RATE", help_heading = "Video editors")]
    video_rate: Option<VideoRate>,
}

/// Where the results of a batch come from, by the index of their input.
pub trait Results: Sync {
    fn beats(&self, index: usize) -> Result<Beats>;

    /// Hears of an input whose output stays as it is.
    fn pass_over(&self, _index: usize) -> Result<()> {
        Ok(())
    }

    /// The labels whose clicks go beside the result's.
    fn reference(&self, _index: usize) -> Result<Option<Labels>> {
        Ok(None)
    }
}

pub struct Writer<'a> {
    batch: &'a Batch<'a>,
    pub format: Format,
    markers: Markers,
}

impl<'a> Writer<'a> {
    pub fn new(flags: &Flags, batch: &'a Batch<'a>) -> Result<Self> {
        let format = match (flags.format, batch.file()) {
            (None, Some(file)) if file.extension().is_some() => Format::of_path(file).ok_or_else(|| {
                Error::invalid(format!(
                    "the extension names no format; give --format, one of {}",
                    Format::NAMES.join(", ")
                ))
                .in_file(file)
            })?,
            (format, _) => format.unwrap_or_default(),
        };
        let is_printed = batch.output.is_none() && !batch.is_many;
        if matches!(format, Format::Midi | Format::Clicks) && is_printed && std::io::stdout().is_terminal() {
            return Err(Error::invalid(format!("the {format} format is not text; name a file with -o")));
        }
        if (flags.markers.is_some() || flags.video_rate.is_some()) && !format.has_markers() {
            return Err(Error::invalid("--markers and --video-rate apply only to the formats otio, fcpxml and edl"));
        }
        let mut markers = Markers::default();
        markers.every = flags.markers.unwrap_or_default();
        markers.rate = flags.video_rate.unwrap_or_default();
        Ok(Self { batch, format, markers })
    }

    pub fn write(&self, results: &dyn Results) -> Result<()> {
        let Self { batch, format, .. } = *self;
        match (batch.folder(), batch.file()) {
            (None, file) if format.is_collection() => self.update_together(file, results),
            (None, Some(file)) if !batch.is_many => self.write_each(&[file.to_owned()], results),
            (None, None) if !batch.is_many => batch.run(|index| self.encode(index, results).map(Some), console::print),
            (None, file) if format == Format::Json => self.write_together(file, ["[", ",", "]\n"], results),
            (None, file) if format == Format::JsonLines => self.write_together(file, [""; 3], results),
            (None, _) if batch.output.is_some() => Err(Error::invalid(format!(
                "the {format} format holds one recording; give -o a folder, or use json, jsonl, rekordbox or traktor"
            ))),
            (folder, _) => self.write_each(&targets::paths(&batch.inputs, folder, &format.suffix()), results),
        }
    }

    fn encode(&self, index: usize, results: &dyn Results) -> Result<Vec<u8>> {
        if self.format == Format::Clicks {
            let mut wav = std::io::Cursor::new(Vec::new());
            self.write_clicks(index, &results.beats(index)?, results, &mut wav)?;
            return Ok(wav.into_inner());
        }
        self.format.encode_with(&self.batch.inputs[index].name, &results.beats(index)?, &self.markers)
    }

    fn write_clicks(
        &self,
        index: usize,
        beats: &Beats,
        results: &dyn Results,
        wav: impl std::io::Write + std::io::Seek,
    ) -> Result<()> {
        let reference = results.reference(index)?;
        self.batch.inputs[index].read(|audio| output::write_clicks(audio, beats, reference.as_ref(), wav))
    }

    fn write_each(&self, paths: &[PathBuf], results: &dyn Results) -> Result<()> {
        let outputs = &self.batch.outputs;
        self.batch.write_each(paths, |index, path| {
            if self.format.is_collection() {
                let song = self.song_for(&Collection::open(self.format, path, outputs)?, index, results)?;
                return Collection::update(self.format, path, song.as_slice(), outputs).map(|()| song.is_some());
            }
            if !outputs.is_wanted(path)? {
                return results.pass_over(index).map(|()| false);
            }
            if self.format == Format::Clicks {
                let beats = results.beats(index)?;
                return outputs.write_with(path, |wav| self.write_clicks(index, &beats, results, wav)).map(|()| true);
            }
            outputs.write(path, &self.encode(index, results)?).map(|()| true)
        })
    }

    /// Every result in one JSON document, in `file` or else on standard output.
    fn write_together(&self, file: Option<&Path>, framing: [&str; 3], results: &dyn Results) -> Result<()> {
        self.batch.write_together(file, framing, |index| {
            let line = self.encode(index, results)?;
            let line = String::from_utf8_lossy(&line);
            Ok(if self.format == Format::Json { line.trim_end() } else { &line }.to_owned())
        })
    }

    /// Every result in the collection in `file`, or else in a new one on standard output.
    fn update_together(&self, file: Option<&Path>, results: &dyn Results) -> Result<()> {
        let collection = match file {
            Some(file) => Collection::open(self.format, file, &self.batch.outputs)?,
            None => Collection::new(self.format)?,
        };
        let mut songs = Vec::new();
        let keep = |song| {
            songs.push(song);
            Ok(())
        };
        self.batch.run(|index| self.song_for(&collection, index, results), keep)?;
        match file {
            Some(file) => Collection::update(self.format, file, &songs, &self.batch.outputs),
            None => console::print(collection.with(&songs, Existing::Refuse)),
        }
    }

    /// One input as a track for `collection`; `None` if it keeps the grid that it has there.
    fn song_for(&self, collection: &Collection, index: usize, results: &dyn Results) -> Result<Option<Song>> {
        let input = &self.batch.inputs[index];
        if input.is_stream() {
            let cause = "a collection names each track by its path, and a pipe has none; give the file's name";
            return Err(Error::invalid(cause).in_file(&input.name));
        }
        if self.batch.outputs.existing == Existing::Replace || !collection.has_grid(&input.name) {
            return Ok(Some(Song::of_file(&input.name, results.beats(index)?)));
        }
        self.batch.kept_grids.fetch_add(1, Ordering::Relaxed);
        results.pass_over(index).map(|()| None)
    }
}
