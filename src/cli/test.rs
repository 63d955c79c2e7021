//! `linpoint test`.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};

use linpoint_runtime::build::{self, Build, IS_SUPPORTED, TARGET};

use super::status::Error;
use super::terminal;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The arguments of `cargo test`
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

/// Gives cargo's exit status.
pub(crate) fn run(_: Args) -> Result<ExitCode, Error> {
    // clap drops a leading `--`, which cargo needs. Nothing can come before the subcommand.
    let mut arguments: Vec<OsString> = std::env::args_os().skip(2).collect();
    let mut cargo = build::cargo();
    cargo.arg("test");
    if !IS_SUPPORTED {
        terminal::warn(format!(
            "only {TARGET} can be instrumented, so this is plain `cargo test`"
        ));
    } else if let Some(folder) = target_folder(&mut arguments) {
        if let Some(other) = take(&mut arguments, "--target").filter(|target| target != TARGET) {
            let other = other.display();
            return Err(Error::new(format!(
                "--target {other}: only {TARGET} can be instrumented"
            )));
        }
        let build = Build::inside(&folder).map_err(|cause| Error::in_file(&folder, cause))?;
        cargo = build.cargo("test");
    }
    hand_over(cargo.args(arguments))
}

/// Cargo's target folder. If cargo cannot tell, `cargo test` itself will say what is wrong.
fn target_folder(arguments: &mut Vec<OsString>) -> Option<PathBuf> {
    if let Some(folder) = take(arguments, "--target-dir") {
        return Some(folder.into());
    }
    let mut metadata = build::cargo();
    metadata.args(["metadata", "--no-deps", "--format-version=1"]);
    if let Some(manifest) = take(&mut arguments.clone(), "--manifest-path") {
        metadata.arg("--manifest-path").arg(manifest);
    }
    let output = metadata.stderr(Stdio::null()).output().ok()?;
    let facts: serde_json::Value = serde_json::from_slice(&output.stdout).ok()?;
    facts["target_directory"].as_str().map(PathBuf::from)
}

/// Removes one of cargo's own options, as `--name value` or `--name=value`, and gives its value.
fn take(arguments: &mut Vec<OsString>, name: &str) -> Option<OsString> {
    let joined = |argument: &OsStr| {
        Some(
            argument
                .to_str()?
                .strip_prefix(name)?
                .strip_prefix('=')?
                .into(),
        )
    };
    let mut own = arguments.iter().take_while(|&argument| argument != "--");
    let at = own.position(|argument| argument == name || joined(argument).is_some())?;
    match joined(&arguments[at]) {
        Some(value) => Some(value).inspect(|_| drop(arguments.remove(at))),
        None if at + 1 < arguments.len() => arguments.drain(at..=at + 1).next_back(),
        None => None,
    }
}

/// Where it can, cargo takes this process's place, so that signals reach it.
fn hand_over(cargo: &mut Command) -> Result<ExitCode, Error> {
    #[cfg(unix)]
    let status: std::io::Result<std::process::ExitStatus> =
        Err(std::os::unix::process::CommandExt::exec(cargo));
    #[cfg(not(unix))]
    let status = cargo.status();
    let status = status.map_err(|cause| Error::new(format!("cannot run cargo: {cause}")))?;
    Ok(status
        .code()
        .and_then(|code| u8::try_from(code).ok())
        .map_or(ExitCode::FAILURE, ExitCode::from))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn taken(line: &str, name: &str) -> (Option<String>, String) {
        let mut arguments = line.split(' ').map(OsString::from).collect();
        let value = take(&mut arguments, name).map(|value| value.display().to_string());
        (value, arguments.join(OsStr::new(" ")).display().to_string())
    }

    #[test]
    fn an_option_is_taken_in_either_spelling_but_not_from_the_tests_arguments() {
        let found = (Some("t".to_owned()), "-q --target-dir d".to_owned());
        assert_eq!(taken("-q --target t --target-dir d", "--target"), found);
        assert_eq!(taken("-q --target-dir d --target=t", "--target"), found);
        assert_eq!(
            taken("-- --target t", "--target"),
            (None, "-- --target t".to_owned())
        );
        assert_eq!(taken("--target", "--target"), (None, "--target".to_owned()));
    }
}
