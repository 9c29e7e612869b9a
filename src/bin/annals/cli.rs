//! The list of commands. `--help`, the completions and the man pages all come from it.

use clap::{ColorChoice, Parser, Subcommand};

use crate::commands::{care, compare, export, import, list, manual, measure, purge, read, write};
use crate::failure::Result;
use crate::output::Output;
use crate::query::{changes, count, grep, locate, search, top};

/// Keep every version of every document, and search all of history for any substring
#[derive(Parser)]
#[command(name = "annals", version, max_term_width = 100)]
#[command(after_help = "\
Examples:
  annals import code.annals path/to/repository
  annals search code.annals 'TODO'
  annals changes code.annals 'TODO'

Exit status: 0 for success or a match, 1 for no match or a missing version, 2 for an error.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    /// Print JSON Lines
    #[arg(long, global = true, help_heading = "Output")]
    pub json: bool,

    /// When to colour the output
    #[arg(long, global = true, help_heading = "Output", value_name = "WHEN", default_value_t)]
    pub color: ColorChoice,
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
    Blame(compare::Blame),
    Search(search::Search),
    Grep(grep::Grep),
    Changes(changes::Changes),
    Count(count::Count),
    Locate(locate::Locate),
    Top(top::Top),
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
            Command::Import(command) => command.run(out),
            Command::Put(command) => command.run(out),
            Command::Delete(command) => command.run(out),
            Command::Head(command) => command.run(),
            Command::Get(command) => command.run(out),
            Command::Log(command) => command.run(out),
            Command::Keys(command) => command.run(out),
            Command::Diff(command) => command.run(out),
            Command::Blame(command) => command.run(out),
            Command::Search(command) => command.run(out),
            Command::Grep(command) => command.run(out),
            Command::Changes(command) => command.run(out),
            Command::Count(command) => command.run(out),
            Command::Locate(command) => command.run(out),
            Command::Top(command) => command.run(out),
            Command::Checkout(command) => command.run(out),
            Command::Export(command) => command.run(out),
            Command::Stats(command) => command.run(out),
            Command::Compact(command) => command.run(out),
            Command::Verify(command) => command.run(out),
            Command::Backup(command) => command.run(out),
            Command::Purge(command) => command.run(out),
            Command::Measure(command) => command.run(out),
            Command::Completions(command) => command.run(out),
            Command::Man(command) => command.run(out),
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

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
