//! Options by the names of the command line's flags, for the bindings to other languages.

use crate::{Error, Options, Result};
use std::str::FromStr;

impl Options {
    /// Sets what the flag `--name value` sets. A switch takes `true` or `false`, and a list has commas between its items.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let flag = Flag { name, value };
        match name {
            "activation" => self.activation = value.parse()?,
            "decoder" => self.decoder = value.parse()?,
            "min-bpm" => self.min_bpm = Some(flag.number()?),
            "max-bpm" => self.max_bpm = Some(flag.number()?),
            "bpm" => self.bpm = Some(flag.number()?),
            "beats-per-bar" => self.beats_per_bar = flag.list("whole numbers")?,
            "constant-tempo" => self.constant_tempo = flag.switch()?,
            "grid" => self.grid = flag.switch()?,
            "grid-tolerance" => self.grid_tolerance = flag.number()?,
            "loop" => self.is_loop = flag.switch()?,
            "downbeat-at" => {
                self.downbeat_at = value.split_terminator(',').map(|time| flag.time(time)).collect::<Result<_>>()?
            }
            "start" => self.start = Some(flag.time(value)?),
            "end" => self.end = Some(flag.time(value)?),
            "phrases" => self.phrases = flag.switch()?,
            "ignore-tags" => self.use_tags = !flag.switch()?,
            _ => return Err(Error::invalid(format!("there is no option `{name}`"))),
        }
        Ok(())
    }
}

struct Flag<'a> {
    name: &'a str,
    value: &'a str,
}

impl Flag<'_> {
    fn number(&self) -> Result<f64> {
        self.parse(self.value, "a number")
    }

    fn time(&self, text: &str) -> Result<f64> {
        let Self { name, value } = self;
        ictus_data::clock::seconds(text).map_err(|_| {
            Error::invalid(format!("`{name}` takes numbers of seconds, or times such as 1:05.2, not `{value}`"))
        })
    }

    fn switch(&self) -> Result<bool> {
        self.parse(self.value, "`true` or `false`")
    }

    fn list<T: FromStr>(&self, wanted: &str) -> Result<Vec<T>> {
        self.value.split_terminator(',').map(|item| self.parse(item, wanted)).collect()
    }

    fn parse<T: FromStr>(&self, text: &str, wanted: &str) -> Result<T> {
        let Self { name, value } = self;
        text.trim().parse().map_err(|_| Error::invalid(format!("`{name}` takes {wanted}, not `{value}`")))
    }
}
