//! The `annals` command. The questions and their rows are the library's (`annals::api`); this reads
//! the arguments and draws the tables. A new command needs a file in `commands` or `query`, and a line in `cli`.

#![warn(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod chart;
mod cli;
mod commands;
mod described;
mod failure;
mod output;
mod query;
mod reading;
mod signals;
mod store_path;
mod values;
mod warnings;

use std::process::ExitCode;

use failure::{Failure, Outcome};
use output::Output;

fn main() -> ExitCode {
    // Reading the arguments can warn too.
    warnings::print_from_now_on();
    let cli = cli::Cli::from_arguments();
    let mut out = Output::new(cli.format(), cli.color, !cli.no_pager);
    out.set_long(cli.long);
    let outcome = cli.command.run(&mut out);
    signals::close();
    // Rows that came before a failure are still printed, and before its message.
    let flushed = out.close();
    match outcome.and_then(|outcome| flushed.map(|()| outcome)) {
        Ok(Outcome::Success) | Err(Failure::ClosedPipe) => ExitCode::SUCCESS,
        Ok(Outcome::NoMatch) => ExitCode::from(1),
        Err(Failure::Missing(message)) => {
            output::tell(message);
            ExitCode::from(1)
        }
        Err(Failure::Error(message)) => {
            output::tell(message);
            ExitCode::from(2)
        }
    }
}
