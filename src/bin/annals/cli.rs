//! The list of commands. `--help`, the completions and the man pages all come from it.

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{ColorChoice, CommandFactory, Parser, Subcommand};

use crate::commands::{
    blame, care, compare, export, import, list, manual, measure, purge, read, trace, write,
};
use crate::failure::{Failure, Result};
use crate::output::{Format, Output};
use crate::query::{changes, count, grep, locate, search, top, trend};

/// Keep every version of every document, and search all of history for any substring
#[derive(Parser)]
#[command(name = "annals", version, max_term_width = 100)]
#[command(after_help = "\
Examples:
  annals changes . retry_count -p        (in a git repository)
  annals import wiki.annals history.xml.bz2
  annals search wiki.annals 'dwarf planet'

Exit status: 0 for success or a match, 1 for no match or a missing version, 2 for an error.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    /// Print JSON Lines
    #[arg(long, global = true, help_heading = "Output", overrides_with = "json")]
    json: bool,

    /// Print CSV with a header, in which no text can run as a spreadsheet's formula
    #[arg(long, global = true, help_heading = "Output", overrides_with = "csv")]
    csv: bool,

    /// Give piped rows the dates, authors and commits that a terminal shows
    #[arg(long, global = true, help_heading = "Output", overrides_with = "long")]
    pub long: bool,

    /// When to colour the output
    #[arg(long, global = true, help_heading = "Output", value_name = "WHEN", default_value_t)]
    pub color: ColorChoice,

    /// Do not send long output on a terminal through $ANNALS_PAGER, $PAGER or less
    #[arg(long, global = true, help_heading = "Output")]
    pub no_pager: bool,
}

impl Cli {
    pub fn format(&self) -> Format {
        match (self.json, self.csv) {
            (true, _) => Format::Json,
            (_, true) => Format::Csv,
            _ => Format::Text,
        }
    }

    /// Exits with a message if they are wrong.
    pub fn from_arguments() -> Cli {
        let cli = Cli::try_parse().unwrap_or_else(|mut error| {
            let takes_a_pattern = |name: OsString| {
                let command = Cli::command().find_subcommand(name).cloned();
                command.is_some_and(|it| it.get_arguments().any(|it| it.get_short() == Some('e')))
            };
            if error.kind() == ErrorKind::UnknownArgument
                && let Some(ContextValue::String(unknown)) = error.get(ContextKind::InvalidArg)
                && unknown.starts_with('-')
                && std::env::args_os().skip(1).any(takes_a_pattern)
            {
                // Of several short options, only the first unknown one is named.
                let mut given = std::env::args_os().map(|it| it.to_string_lossy().into_owned());
                let whole = given.find(|it| it.starts_with(unknown)).unwrap_or(unknown.clone());
                let tip = format!("to search for '{whole}', write -e '{whole}'");
                error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
            }
            error.exit()
        });
        // clap misses a conflict between options on either side of the command's name.
        if cli.json && cli.csv {
            Cli::command()
                .error(ErrorKind::ArgumentConflict, "give --json or --csv, not both")
                .exit()
        }
        cli
    }
}

/// Each command's help is on the struct of its arguments.
#[derive(Subcommand)]
pub enum Command {
    Import(import::Import),
    Put(write::Put),
    Delete(write::Delete),
    Head(write::Head),
    Get(read::Get),
    Log(list::Log),
    Keys(list::Keys),
    Diff(compare::Diff),
    Show(compare::Show),
    Blame(blame::Blame),
    Search(search::Search),
    Grep(grep::Grep),
    Changes(changes::Changes),
    Count(count::Count),
    Locate(locate::Locate),
    Top(top::Top),
    Trend(trend::Trend),
    Trace(trace::Trace),
    Checkout(export::Checkout),
    Export(export::Export),
    Stats(care::Stats),
    Compact(care::Compact),
    Verify(care::Verify),
    Backup(care::Backup),
    Purge(purge::Purge),
    Measure(measure::Measure),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    pub fn run(self, out: &mut Output) -> Result {
        match self {
            Command::Get(_) | Command::Diff(_) | Command::Export(_) if out.is_csv() => {
                Err(Failure::error("this command prints no rows that CSV could hold; drop --csv"))
            }
            Command::Import(command) => command.run(out),
            Command::Put(command) => command.run(out),
            Command::Delete(command) => command.run(out),
            Command::Head(command) => command.run(),
            Command::Get(command) => command.run(out),
            Command::Log(command) => command.run(out),
            Command::Keys(command) => command.run(out),
            Command::Diff(command) => command.run(out),
            Command::Show(command) => command.run(out),
            Command::Blame(command) => command.run(out),
            Command::Search(command) => command.run(out),
            Command::Grep(command) => command.run(out),
            Command::Changes(command) => command.run(out),
            Command::Count(command) => command.run(out),
            Command::Locate(command) => command.run(out),
            Command::Top(command) => command.run(out),
            Command::Trend(command) => command.run(out),
            Command::Trace(command) => command.run(out),
            Command::Checkout(command) => command.run(out),
            Command::Export(command) => command.run(out),
            Command::Stats(command) => command.run(out),
            Command::Compact(command) => command.run(out),
            Command::Verify(command) => command.run(out),
            Command::Backup(command) => command.run(out),
            Command::Purge(command) => command.run(out),
            Command::Measure(command) => command.run(out),
            Command::Completions(command) => command.run(Cli::command(), out),
            Command::Man(command) => command.run(Cli::command(), out),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Splits as a shell would, as far as the examples need.
    fn words(line: &str) -> Vec<&str> {
        let parts = line.split('\'').zip([false, true].into_iter().cycle());
        let words = parts.flat_map(|(part, quoted)| match quoted {
            true => vec![part],
            false => part.split_whitespace().collect(),
        });
        let from_command = words.skip_while(|&word| word != "annals");
        from_command.take_while(|&word| word != ">" && word != "|").collect()
    }

    #[test]
    fn every_command_has_examples_that_parse() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> = help.lines().map(words).filter(|w| !w.is_empty()).collect();
            assert!(examples.iter().any(|words| words[1] == command.get_name()), "{command}");
            for example in examples {
                assert!(Cli::try_parse_from(&example).is_ok(), "{example:?}");
            }
        }
    }
}
