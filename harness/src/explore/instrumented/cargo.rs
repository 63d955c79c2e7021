//! Finding out what cargo built this program from, and building that again, instrumented.

use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::{OnceLock, mpsc};
use std::time::Duration;
use std::{env, fs};

use linpoint_runtime::build::{Build, TARGET};
use serde_json::Value as Json;

/// A build that takes longer than this says what it is doing.
const QUIET_TIME: Duration = Duration::from_secs(3);
/// The last lines of cargo's output that are shown if it fails.
const ERROR_LINES: usize = 30;

/// How cargo's record of a target begins, and the subcommand and flag that build it.
const KINDS: [(&str, &str, &str); 7] = [
    ("test-integration-test-", "test", "--test"),
    ("test-lib-", "test", "--lib"),
    ("test-bin-", "test", "--bin"),
    ("test-example-", "test", "--example"),
    ("test-bench-", "test", "--bench"),
    ("example-", "build", "--example"),
    ("bin-", "build", "--bin"),
];

/// One target of one package, as it was built.
#[derive(Debug)]
pub(super) struct Target {
    subcommand: &'static str,
    name: String,
    /// Those that choose the package, the target, the profile and the features.
    arguments: Vec<String>,
    target_folder: PathBuf,
}

impl Target {
    /// Cargo tells a running program neither its target nor its features, but it keeps both in a
    /// fingerprint that has the same hash as the program's file.
    pub(super) fn of_this_program() -> io::Result<Self> {
        let unknown = || io::Error::other("cargo has no record of this program");
        let program = env::current_exe()?;
        let mut folders = program.ancestors().skip(1).take(2);
        let profile = folders.find(|folder| folder.join(".fingerprint").is_dir());
        let profile = profile.ok_or_else(unknown)?;
        let hash = hash_of(&program, profile).ok_or_else(unknown)?;
        let (package, fingerprint) = entries(&profile.join(".fingerprint"))
            .find_map(|(name, path)| Some((name.strip_suffix(&hash)?.to_owned(), path)))
            .ok_or_else(unknown)?;
        let found = entries(&fingerprint).find_map(|(file, path)| {
            let file = file.strip_suffix(".json")?;
            let kind = KINDS.iter().find(|(prefix, ..)| file.starts_with(prefix))?;
            Some((kind, file[kind.0.len()..].to_owned(), path))
        });
        let (&(_, subcommand, flag), name, record) = found.ok_or_else(unknown)?;

        let mut arguments = vec!["-p".to_owned(), package, flag.to_owned()];
        arguments.extend((flag != "--lib").then(|| name.clone()));
        match profile.file_name().and_then(|name| name.to_str()) {
            Some("debug") | None => {}
            Some(name) => arguments.push(format!("--profile={name}")),
        }
        arguments.extend(feature_flags(&serde_json::from_slice(&fs::read(record)?)?));
        let above = profile.parent().ok_or_else(unknown)?;
        let above_triple = above.parent().filter(|_| above.ends_with(TARGET));
        Ok(Self {
            subcommand,
            name,
            arguments,
            target_folder: above_triple.unwrap_or(above).to_owned(),
        })
    }

    /// The command that runs the current thread's test, or else the whole program.
    pub(super) fn command_line(&self) -> String {
        let (arguments, thread) = (self.arguments.join(" "), std::thread::current());
        match (
            self.subcommand,
            thread.name().filter(|&name| name != "main"),
        ) {
            ("test", Some(test)) => {
                format!("cargo test {arguments} -- --include-ignored --exact {test}")
            }
            ("test", None) => format!("cargo test {arguments}"),
            _ => format!("cargo run {arguments}"),
        }
    }

    /// Builds the target instrumented, and gives its program.
    fn build(&self) -> io::Result<PathBuf> {
        let mut cargo = Build::inside(&self.target_folder)?.cargo(self.subcommand);
        cargo
            .args(&self.arguments)
            .arg("--message-format=json-render-diagnostics");
        cargo.args((self.subcommand == "test").then_some("--no-run"));
        // The test may have changed its working folder.
        if let Some(package) = env::var_os("CARGO_MANIFEST_DIR") {
            cargo.current_dir(package);
        }
        let (done, wait) = mpsc::channel::<()>();
        let output = std::thread::scope(|scope| {
            scope.spawn(move || {
                if wait.recv_timeout(QUIET_TIME) == Err(mpsc::RecvTimeoutError::Timeout) {
                    // Not `eprintln!`, which a test's output capture would swallow.
                    let _ = writeln!(
                        io::stderr(),
                        "linpoint: building `{}` instrumented",
                        self.name
                    );
                }
            });
            let output = cargo.stdin(Stdio::null()).output();
            drop(done);
            output
        })?;
        let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Json>();
        let program = messages.map_while(Result::ok).find_map(|message| {
            let name = message["target"]["name"].as_str()?;
            // An integration test needs its package's programs, of which one may share its name.
            let is_ours = name.replace('-', "_") == self.name.replace('-', "_")
                && (self.subcommand == "build"
                    || message["target"]["kind"][0] != "bin"
                    || message["profile"]["test"] == true);
            message["executable"]
                .as_str()
                .filter(|_| is_ours)
                .map(PathBuf::from)
        });
        program.filter(|_| output.status.success()).ok_or_else(|| {
            let said = last_lines(&output.stderr);
            io::Error::other(format!("cargo ended with {}:\n{said}", output.status))
        })
    }
}

pub(super) fn last_lines(output: &[u8]) -> String {
    let text = String::from_utf8_lossy(output);
    let lines: Vec<&str> = text.trim().lines().collect();
    lines[lines.len().saturating_sub(ERROR_LINES)..].join("\n")
}

/// The name and path of each thing in a folder.
fn entries(folder: &Path) -> impl Iterator<Item = (String, PathBuf)> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| {
        (
            entry.file_name().to_string_lossy().into_owned(),
            entry.path(),
        )
    })
}

/// The end of the program's name, such as `-3c9d1e2f4a5b6c7d`. A program that `cargo run` starts has
/// none, but is a hard link to one that has.
fn hash_of(program: &Path, profile: &Path) -> Option<String> {
    let file = fs::metadata(program).ok()?.ino();
    let built = entries(&profile.join("deps")).chain(entries(&profile.join("examples")));
    let mut links = built.filter(|(_, path)| fs::metadata(path).is_ok_and(|m| m.ino() == file));
    links.find_map(|(name, _)| {
        let (_, hash) = name.rsplit_once('-')?;
        (hash.len() == 16 && hash.bytes().all(|byte| byte.is_ascii_hexdigit()))
            .then(|| format!("-{hash}"))
    })
}

fn feature_flags(fingerprint: &Json) -> Vec<String> {
    // Each is a list, written into a string.
    let list = |key: &str| -> Vec<String> {
        serde_json::from_str(fingerprint[key].as_str().unwrap_or_default()).unwrap_or_default()
    };
    let (mut features, mut flags) = (list("features"), Vec::new());
    let has_default = |features: &[String]| features.iter().any(|feature| feature == "default");
    if has_default(&list("declared_features")) && !has_default(&features) {
        flags.push("--no-default-features".to_owned());
    }
    features.retain(|feature| feature != "default");
    flags.extend((!features.is_empty()).then(|| format!("--features={}", features.join(","))));
    flags
}

/// The instrumented version of this program, which is built on first use.
pub(super) fn instrumented_program() -> Result<PathBuf, String> {
    static PROGRAM: OnceLock<Result<PathBuf, String>> = OnceLock::new();
    let find = || {
        match cfg!(linpoint) {
        true => env::current_exe().map_err(|error| format!("cannot find this program: {error}")),
        false => Target::of_this_program()
            .map_err(|error| format!("the subject needs an instrumented build, but {error}; run it with `linpoint test`"))?
            .build()
            .map_err(|error| format!("the instrumented build failed: {error}")),
    }
    };
    PROGRAM.get_or_init(find).clone()
}
