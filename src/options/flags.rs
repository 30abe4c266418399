//! The tracking options by name. The command line and every binding take them from this one list.

use crate::{Activation, Decoder, Error, Options, Result};
use std::str::FromStr;

/// A tracking option, as the command line shows it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Flag {
    /// Without the two dashes.
    pub name: &'static str,
    /// What follows the name.
    pub takes: Takes,
    /// The stage that it belongs to.
    pub stage: Stage,
    /// One line for a user.
    pub help: &'static str,
    set: fn(&mut Options, &str) -> Parsed<()>,
}

/// The value of a [`Flag`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    /// A switch: `true` or `false`, and nothing on the command line.
    Switch,
    /// One of these names.
    Choice(&'static [&'static str]),
    /// One value, with its name in the help.
    One(&'static str),
    /// Values with commas between them, with their name in the help.
    List(&'static str),
}

/// What a [`Flag`] bears on, in the order of tracking.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// The evidence of beats.
    Activation,
    /// The tempi that are considered.
    Tempo,
    /// The beats, bars and grids.
    Beats,
}

/// The error says what the flag takes.
type Parsed<T> = std::result::Result<T, String>;

impl Flag {
    /// Every option that has a name.
    pub const ALL: &[Self] = &[
        Self {
            name: "activation",
            takes: Takes::Choice(Activation::NAMES),
            stage: Stage::Activation,
            help: "How sound becomes evidence of beats [default: network]",
            set: |options, text| choice(text, Activation::NAMES).map(|method| options.activation = method),
        },
        Self {
            name: "bands",
            takes: Takes::One("N"),
            stage: Stage::Activation,
            help: "Gammatone bands of `emphasis`: 10, 20 or 40 [default: 20]",
            set: |options, text| whole(text).map(|bands| options.emphasis_bands = bands),
        },
        Self {
            name: "decoder",
            takes: Takes::Choice(Decoder::NAMES),
            stage: Stage::Beats,
            help: "How evidence becomes beats [default: lattice]",
            set: |options, text| choice(text, Decoder::NAMES).map(|method| options.decoder = method),
        },
        Self {
            name: "min-bpm",
            takes: Takes::One("N"),
            stage: Stage::Tempo,
            help: "The slowest tempo to consider, from 30",
            set: |options, text| number(text).map(|bpm| options.min_bpm = Some(bpm)),
        },
        Self {
            name: "max-bpm",
            takes: Takes::One("N"),
            stage: Stage::Tempo,
            help: "The fastest tempo to consider, up to 300",
            set: |options, text| number(text).map(|bpm| options.max_bpm = Some(bpm)),
        },
        Self {
            name: "bpm",
            takes: Takes::One("N"),
            stage: Stage::Tempo,
            help: "The tempo, if it is known to within 8%",
            set: |options, text| number(text).map(|bpm| options.bpm = Some(bpm)),
        },
        Self {
            name: "beats-per-bar",
            takes: Takes::List("N,N"),
            stage: Stage::Beats,
            help: "Bar lengths to consider, from 2 to 7 [default: any, or 3,4 for `bar`]",
            set: |options, text| list(text, whole).map(|lengths| options.beats_per_bar = lengths),
        },
        Self {
            name: "constant-tempo",
            takes: Takes::Switch,
            stage: Stage::Beats,
            help: "Fit one even grid, and warn if the music does not keep to it",
            set: |options, text| switch(text).map(|is_on| options.constant_tempo = is_on),
        },
        Self {
            name: "exact-bpm",
            takes: Takes::One("BPM"),
            stage: Stage::Beats,
            help: "Fit one even grid at exactly this tempo, and warn if it drifts from the music",
            set: |options, text| number(text).map(|bpm| options.exact_bpm = Some(bpm)),
        },
        Self {
            name: "grid",
            takes: Takes::Switch,
            stage: Stage::Beats,
            help: "Fit the fewest exact grids that stay on the music",
            set: |options, text| switch(text).map(|is_on| options.grid = is_on),
        },
        Self {
            name: "grid-tolerance",
            takes: Takes::One("SECONDS"),
            stage: Stage::Beats,
            help: "How far a grid may be from a beat, from 0.002 to 0.1 [default: 0.025]",
            set: |options, text| number(text).map(|seconds| options.grid_tolerance = seconds),
        },
        Self {
            name: "loop",
            takes: Takes::Switch,
            stage: Stage::Beats,
            help: "The input is 1 to 16 whole bars that repeat, so its length gives the tempo",
            set: |options, text| switch(text).map(|is_on| options.is_loop = is_on),
        },
        Self {
            name: "downbeat-at",
            takes: Takes::List("TIME"),
            stage: Stage::Beats,
            help: "A bar starts at this time, which sets the count of its whole section; may be repeated",
            set: |options, text| list(text, time).map(|times| options.downbeat_at = times),
        },
        Self {
            name: "start",
            takes: Takes::One("TIME"),
            stage: Stage::Beats,
            help: "Track and plot from this time on, such as 65.2 or 1:05.2; times still count from the file's start",
            set: |options, text| time(text).map(|seconds| options.start = Some(seconds)),
        },
        Self {
            name: "end",
            takes: Takes::One("TIME"),
            stage: Stage::Beats,
            help: "Track and plot up to this time",
            set: |options, text| time(text).map(|seconds| options.end = Some(seconds)),
        },
        Self {
            name: "phrases",
            takes: Takes::Switch,
            stage: Stage::Beats,
            help: "Mark the bars at which a phrase begins: in JSON, the plot, markers, and collections' memory cues",
            set: |options, text| switch(text).map(|is_on| options.phrases = is_on),
        },
        Self {
            name: "ignore-tags",
            takes: Takes::Switch,
            stage: Stage::Beats,
            help: "Do not let a BPM tag decide between a tempo and its half or double",
            set: |options, text| switch(text).map(|is_on| options.use_tags = !is_on),
        },
        Self {
            name: "dimensions",
            takes: Takes::One("N"),
            stage: Stage::Beats,
            help: "Features of `reassigned` that the lattice observes: 1, 2 or 3 [default: 3]",
            set: |options, text| whole(text).map(|count| options.reassigned_dimensions = count),
        },
        Self {
            name: "no-meter-maps",
            takes: Takes::Switch,
            stage: Stage::Beats,
            help: "Run `phase-matrix` on one metrical level alone",
            set: |options, text| switch(text).map(|is_on| options.meter_maps = !is_on),
        },
    ];

    /// The flag of this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|flag| flag.name == name)
    }
}

impl Options {
    /// Sets what the flag `--name value` sets. [`Flag::ALL`] lists the names.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let flag = Flag::named(name).ok_or_else(|| Error::invalid(format!("there is no option `{name}`")))?;
        (flag.set)(self, value).map_err(|wanted| Error::invalid(format!("`{name}` takes {wanted}, not `{value}`")))
    }

    /// [`Self::set`] for each name and value. It fails if a method's own setting is given without that method, even at
    /// its default value.
    pub fn set_all(&mut self, flags: &[(&str, String)]) -> Result<()> {
        for (name, value) in flags {
            self.set(name, value)?;
        }
        let names = flags.iter().map(|(name, _)| *name);
        names.filter(|name| ["bands", "dimensions"].contains(name)).try_for_each(|name| self.check_use(name))
    }
}

fn parse<T: FromStr>(text: &str, wanted: &str) -> Parsed<T> {
    text.trim().parse().map_err(|_| wanted.to_owned())
}

fn choice<T: FromStr>(text: &str, names: &[&str]) -> Parsed<T> {
    parse(text, &format!("one of {}", names.join(", ")))
}

fn number(text: &str) -> Parsed<f64> {
    parse(text, "a number")
}

fn whole<T: FromStr>(text: &str) -> Parsed<T> {
    parse(text, "whole numbers")
}

fn switch(text: &str) -> Parsed<bool> {
    parse(text, "`true` or `false`")
}

fn time(text: &str) -> Parsed<f64> {
    ictus_data::clock::seconds(text).map_err(|_| "numbers of seconds, or times such as 1:05.2".to_owned())
}

fn list<T>(text: &str, item: fn(&str) -> Parsed<T>) -> Parsed<Vec<T>> {
    text.split_terminator(',').map(item).collect()
}
