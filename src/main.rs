//! The `linpoint` command.

mod bench;
mod catalogue;
mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
