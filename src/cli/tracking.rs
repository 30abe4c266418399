//! The library's tracking options as flags. Each command takes those of the stages that it runs.

use clap::{Arg, ArgAction, ArgMatches, Command};
use ictus::{Activation, Decoder, Error, Flag, Options, Result, Stage, Takes};
use std::marker::PhantomData;

/// The stages that a command runs.
pub trait Stages {
    const STAGES: &[Stage];
}

pub struct OfActivations;
pub struct OfTempo;
pub struct OfStream;
pub struct OfTrack;

impl Stages for OfActivations {
    const STAGES: &[Stage] = &[Stage::Activation];
}

impl Stages for OfTempo {
    const STAGES: &[Stage] = &[Stage::Activation, Stage::Tempo];
}

impl Stages for OfStream {
    const STAGES: &[Stage] = &[Stage::Tempo];
}

impl Stages for OfTrack {
    const STAGES: &[Stage] = &[Stage::Activation, Stage::Tempo, Stage::Beats];
}

/// The names and values that were given.
pub struct Flags<S>(Vec<(&'static str, String)>, PhantomData<S>);

impl<S: Stages> Flags<S> {
    pub fn apply(&self, options: &mut Options) -> Result<()> {
        options.set_all(&self.0)?;
        let reads_lattices =
            S::STAGES.contains(&Stage::Beats) && matches!(options.decoder, Decoder::Lattice | Decoder::LatticeNgram);
        if options.model.is_some() && options.activation != Activation::Network && !reads_lattices {
            return Err(Error::invalid("--model applies only to --activation network, and to the lattice decoders"));
        }
        Ok(())
    }

    fn taken() -> impl Iterator<Item = &'static Flag> {
        Flag::ALL.iter().filter(|flag| S::STAGES.contains(&flag.stage))
    }
}

fn argument(flag: &'static Flag) -> Arg {
    let argument = Arg::new(flag.name).long(flag.name).help(flag.help);
    // A value that cannot be read is a usage error.
    let checked = |text: &str| Options::default().set(flag.name, text).map(|()| text.to_owned());
    match flag.takes {
        Takes::Switch => argument.action(ArgAction::SetTrue),
        Takes::Choice(names) => argument.value_name("NAME").value_parser(names.to_vec()),
        Takes::One(value) => argument.value_name(value).value_parser(checked),
        Takes::List(value) => {
            argument.value_name(value).value_parser(checked).action(ArgAction::Append).allow_negative_numbers(true)
        }
    }
}

impl<S: Stages> clap::Args for Flags<S> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::taken().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: Stages> clap::FromArgMatches for Flags<S> {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let value = |flag: &Flag| match flag.takes {
            Takes::Switch => matches.get_flag(flag.name).then(|| true.to_string()),
            _ => Some(matches.get_many::<String>(flag.name)?.map(String::as_str).collect::<Vec<_>>().join(",")),
        };
        Ok(Self(Self::taken().filter_map(|flag| Some((flag.name, value(flag)?))).collect(), PhantomData))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
