//! Running the current test again in the instrumented program.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use linpoint_runtime::process;

use super::cargo;
use super::job::{ANSWER, Answer, CANCELLED, FOLDER_VARIABLE, JOB, Job, STARTED};

/// How long the test may take to come to the same call again. From there on, the copy watches its
/// own workers.
const TIME_TO_START: Duration = Duration::from_secs(3600);
const TICK: Duration = Duration::from_millis(5);
const OUTPUT: &str = "output.txt";

/// The answer, or why there is none.
pub(super) fn run(job: &Job, cancel: &AtomicBool) -> Result<Answer, String> {
    let program = cargo::instrumented_program()?;
    run_job(&program, job, cancel)
        .map_err(|error| format!("the instrumented test did not explore: {error}"))
}

fn run_job(program: &Path, job: &Job, cancel: &AtomicBool) -> io::Result<Answer> {
    let folder = tempfile::Builder::new().prefix("linpoint-job-").tempdir()?;
    let folder = folder.path();
    fs::write(folder.join(JOB), serde_json::to_vec(job)?)?;
    // libtest names a thread after its test. Any other thread needs the whole program run again.
    let test = job.call.thread.as_deref().filter(|&name| name != "main");
    let alone = test.map(|test| {
        [test, "--exact", "--include-ignored", "--nocapture"]
            .map(OsString::from)
            .to_vec()
    });
    let mut status = ExitStatus::default();
    for arguments in alone
        .into_iter()
        .chain([std::env::args_os().skip(1).collect()])
    {
        status = run_program(Command::new(program).args(arguments), folder, cancel)?;
        if let Ok(answer) = fs::read(folder.join(ANSWER)) {
            return Ok(serde_json::from_slice(&answer)?);
        }
        if !status.success() || folder.join(STARTED).exists() {
            break;
        }
    }
    let said = cargo::last_lines(&fs::read(folder.join(OUTPUT))?);
    Err(io::Error::other(format!(
        "it ended with {status}. A test must do the same up to `explore` each time that it runs. It said:\n{said}"
    )))
}

fn run_program(
    command: &mut Command,
    folder: &Path,
    cancel: &AtomicBool,
) -> io::Result<ExitStatus> {
    let output = File::create(folder.join(OUTPUT))?;
    command.env(FOLDER_VARIABLE, folder).stdin(Stdio::null());
    command.stdout(output.try_clone()?).stderr(output);
    let (mut child, start) = (process::confine(command).spawn()?, Instant::now());
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        let is_cancelled = cancel.load(Relaxed);
        if is_cancelled {
            fs::write(folder.join(CANCELLED), "")?;
        }
        if (is_cancelled || start.elapsed() > TIME_TO_START) && !folder.join(STARTED).exists() {
            child.kill()?;
            child.wait()?;
            return Err(io::Error::other(match is_cancelled {
                true => "it was interrupted",
                false => "it did not come to the call in an hour",
            }));
        }
        std::thread::sleep(TICK);
    }
}
