//! Makes a command's options from the library's description of its question.

use std::ffi::OsString;
use std::ops::{Deref, DerefMut};

use annals::api::{Faces, Kind, Parameter, Parameters, Value};
use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::values;

/// To be flattened into a command's arguments.
pub struct Described<P>(P);

impl<P> Deref for Described<P> {
    type Target = P;

    fn deref(&self) -> &P {
        &self.0
    }
}

impl<P> DerefMut for Described<P> {
    fn deref_mut(&mut self) -> &mut P {
        &mut self.0
    }
}

fn offered<P: Parameters>() -> impl Iterator<Item = &'static Parameter> {
    P::parameters().into_iter().filter(|parameter| parameter.faces != Faces::Programs)
}

fn argument(parameter: &'static Parameter) -> Arg {
    let mut argument =
        Arg::new(parameter.name).help(parameter.help).required(parameter.is_required);
    if !parameter.is_positional {
        // clap wants a static name, and the process ends after one command.
        let long: &'static str = parameter.option().leak();
        argument = argument.long(long).short(parameter.short).help_heading(parameter.heading);
    }
    argument = argument.overrides_with_all(parameter.overrides);
    // As in ripgrep, a switch or a number may be repeated. A second key or time is still refused,
    // since whoever gives two expects both to count.
    if matches!(parameter.kind, Kind::Flag | Kind::Number) {
        argument = argument.overrides_with(parameter.name);
    }
    let kind = parameter.kind;
    argument = match kind {
        Kind::Flag => return argument.action(ArgAction::SetTrue),
        Kind::Choice(words) => {
            argument.value_parser(PossibleValuesParser::new(words).map(Value::Text))
        }
        _ => argument.value_parser(
            OsStringValueParser::new()
                .try_map(move |text: OsString| kind.parse(text.as_encoded_bytes(), values::now())),
        ),
    };
    argument
        .action(if parameter.is_list { ArgAction::Append } else { ArgAction::Set })
        .value_name(parameter.placeholder)
        .allow_hyphen_values(parameter.may_start_with_dash)
        .allow_negative_numbers(matches!(kind, Kind::Time | Kind::EndTime))
}

impl<P: Parameters> clap::Args for Described<P> {
    fn augment_args(command: Command) -> Command {
        command.args(offered::<P>().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<P: Parameters> clap::FromArgMatches for Described<P> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut described = Described(P::default());
        described.update_from_arg_matches(matches)?;
        Ok(described)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for Parameter { name, kind, .. } in offered::<P>() {
            let values = match kind {
                Kind::Flag => vec![Value::Flag(matches.get_flag(name))],
                _ => matches.get_many(name).into_iter().flatten().cloned().collect(),
            };
            for value in values {
                self.0.set(name, value).map_err(|error| {
                    clap::Error::raw(ErrorKind::ValueValidation, error.to_string())
                })?;
            }
        }
        Ok(())
    }
}
