//! The command line: one module for each command, and one for each thing that they share.

mod bench;
mod check;
mod convert;
mod explore;
mod list;
mod replay;
mod stress;
mod subject;
mod test;
mod warnings;

pub(crate) mod condition;
mod input;
pub(crate) mod interrupt;
pub(crate) mod memory;
mod model;
pub(crate) mod output_file;
pub(crate) mod progress;
mod runs;
pub(crate) mod status;
pub(crate) mod terminal;
pub(crate) mod units;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use output_file::is_dash;
use status::{Error, Status};

const AFTER_HELP: &str = "\
Examples:
  linpoint stress ms-queue                      run a queue on real threads and check it
  linpoint explore aba-stack                    find, shrink and show an ABA bug
  linpoint check store/latest                   check a Jepsen or Maelstrom run
  linpoint test                                 run your crate's tests, instrumented
  linpoint list                                 name every subject

Exit status:
  0  the property holds
  1  a violation, a hang or a panic was found
  2  bad input or usage
  3  undecided within the limits";

const COMPLETIONS_HELP: &str = "\
Examples:
  linpoint completions bash > ~/.local/share/bash-completion/completions/linpoint
  linpoint completions fish > ~/.config/fish/completions/linpoint.fish";

/// Stress, explore and check concurrent data structures for linearizability
#[derive(Debug, Parser)]
#[command(name = "linpoint", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Check recorded histories against a model
    Check(check::Args),
    /// Run a subject on real threads, and check every round
    Stress(stress::Args),
    /// Run a subject under controlled schedules, and shrink what fails
    Explore(explore::Args),
    /// Run `cargo test` in an instrumented build, in which `explore` sees into any code
    #[command(disable_help_flag = true)]
    Test(test::Args),
    /// Run a failure saved by `explore --out` again, step for step
    Replay(replay::Args),
    /// Measure throughput, latency and fairness
    Bench(bench::Args),
    /// Write a history in another format
    Convert(convert::Args),
    /// Name the built-in subjects
    List(list::Args),
    /// Print a completion script for a shell
    #[command(after_help = COMPLETIONS_HELP)]
    Completions {
        /// The shell that will run the script
        shell: clap_complete::Shell,
    },
}

pub(crate) fn main() -> ExitCode {
    let matches = Cli::command().get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let outcome = match cli.command {
        Command::Check(args) => check::run(args),
        Command::Stress(args) => stress::run(args),
        Command::Explore(args) => explore::run(args),
        Command::Test(args) => match test::run(args) {
            Ok(status) => return status,
            Err(error) => Err(error),
        },
        Command::Replay(args) => replay::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Convert(args) => convert::run(args),
        Command::List(args) => list::run(args),
        Command::Completions { shell } => completions(shell),
    };
    let outcome = outcome.and_then(|status| terminal::delivered().map(|()| status));
    let status = outcome.unwrap_or_else(|error| {
        terminal::error(&error);
        if wants_json(&matches) && !terminal::has_printed() {
            let message = error.to_string();
            terminal::print_json(&serde_json::json!({ "verdict": "error", "message": message }));
        }
        Status::BadInput
    });
    status.into()
}

/// Whether standard output is for `--json` alone, so that a script is owed an object even on an error.
fn wants_json(matches: &ArgMatches) -> bool {
    matches.subcommand().is_some_and(|(_, flags)| {
        let is_printed =
            |file| matches!(flags.try_get_one::<PathBuf>(file), Ok(Some(path)) if is_dash(path));
        matches!(flags.try_get_one("json"), Ok(Some(true)))
            && !is_printed("out")
            && !is_printed("report")
    })
}

fn completions(shell: clap_complete::Shell) -> Result<Status, Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "linpoint", &mut script);
    terminal::print(&String::from_utf8_lossy(&script));
    Ok(Status::Holds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_flags_clash() {
        Cli::command().debug_assert();
    }
}
