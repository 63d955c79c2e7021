//! `linpoint check` and `linpoint convert`, run as a user runs them.
#![cfg(all(feature = "cli", not(loom)))]

mod check;
mod conversion;
mod convert;
mod drains;
mod limits;
mod no_flags;
#[cfg(unix)]
mod recipe;
mod shell;

use std::fs;
use std::path::Path;
use std::time::Duration;

use assert_cmd::Command;
use tempfile::TempDir;

const BINARY: &str = env!("CARGO_BIN_EXE_linpoint");

/// A scratch folder that holds the samples.
struct Folder(TempDir);

struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Folder {
        let folder = Folder(TempDir::new().unwrap());
        let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("histories/samples");
        for sample in fs::read_dir(samples).unwrap().map(Result::unwrap) {
            fs::copy(sample.path(), folder.0.path().join(sample.file_name())).unwrap();
        }
        folder
    }

    fn with(self, name: &str, text: &str) -> Folder {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|it| it.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn command(&self, args: &str) -> std::process::Command {
        let mut command = std::process::Command::new(BINARY);
        command.current_dir(self.0.path()).args(args.split(' '));
        command
    }

    fn run(&self, args: &str) -> Ran {
        self.pipe("", args)
    }

    fn pipe(&self, input: &str, args: &str) -> Ran {
        let mut command = Command::from_std(self.command(args));
        command
            .write_stdin(input)
            .timeout(Duration::from_secs(120))
            .output()
            .unwrap()
            .into()
    }
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Ran {
        Ran {
            status: output.status.code().expect("no signal ends it"),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    fn rows(&self) -> Vec<serde_json::Value> {
        self.out.lines().map(|line| line.parse().unwrap()).collect()
    }

    /// One key of each line of `--json`, as text.
    fn column(&self, key: &str) -> Vec<String> {
        self.rows()
            .iter()
            .map(|row| row[key].as_str().unwrap_or_default().to_owned())
            .collect()
    }

    #[track_caller]
    fn assert_refused(&self, cause: &str) {
        assert_eq!((self.status, &*self.out), (2, ""), "{}", self.err);
        assert!(self.err.contains(cause), "{}", self.err);
    }
}

/// Jepsen's rows for one process's calls, each written as `:f called => replied`.
fn jepsen(calls: &[&str]) -> String {
    let rows = |call: &&str| {
        let (f, values) = call.split_once(' ').unwrap();
        let (called, replied) = values.split_once(" => ").unwrap_or((values, values));
        format!("0 :invoke {f} {called}\n0 :ok {f} {replied}\n")
    };
    calls.iter().map(rows).collect()
}

/// A history that no search can decide: is some sum of 60 even numbers this odd one?
fn undecidable() -> String {
    let add = |at: u64| format!("{at},add,{},,1,2,counter\n", 2 * (1 + at.pow(7) % 999_983));
    let adds: String = (0..60).map(add).collect();
    format!("thread,op,arg,result,call,return,model\n{adds}60,read,,29999999,1,2,\n")
}
