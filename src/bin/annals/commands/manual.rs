//! `completions` and `man`, both made from the definitions behind `--help`.

use std::fs;
use std::path::PathBuf;

use crate::failure::{Failure, Outcome, Result};
use crate::output::Output;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals completions bash > ~/.local/share/bash-completion/completions/annals
  annals completions fish > ~/.config/fish/completions/annals.fish")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self, mut cli: clap::Command, out: &mut Output) -> Result {
        // Into memory, as the generator panics if it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "annals", &mut script);
        out.bytes(&script)?;
        Ok(Outcome::Success)
    }
}

/// Print a man page, or write them all to a folder
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals man search | man -l -
  annals man --into ~/.local/share/man/man1")]
pub struct Man {
    /// The command whose page to print [default: the overview]
    #[arg(value_name = "COMMAND")]
    page: Option<String>,
    /// Write the overview and every command's page here
    #[arg(long, value_name = "FOLDER", conflicts_with = "page")]
    into: Option<PathBuf>,
}

impl Man {
    pub fn run(self, cli: clap::Command, out: &mut Output) -> Result {
        let mut cli = cli.disable_help_subcommand(true);
        if let Some(folder) = self.into {
            fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(cli, &folder))
                .map_err(Failure::io(folder.display()))?;
            return Ok(Outcome::Success);
        }
        cli.build();
        let command = match &self.page {
            None => &cli,
            Some(name) => cli.find_subcommand(name).ok_or_else(|| {
                Failure::Error(format!("there is no command {name:?}; `annals --help` lists them"))
            })?,
        };
        let page = clap_mangen::Man::new(command.clone());
        page.render(out.writer()).map_err(Failure::io("standard output"))?;
        Ok(Outcome::Success)
    }
}
