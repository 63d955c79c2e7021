//! Failing a test, with all that is needed to look into the failure.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::Run;
use crate::error::{Error, SEED_VARIABLE};
use crate::replay::REPLAY_VARIABLE;
use crate::round::ending::Verdict;

/// Fails the test unless the run could be made and is valid.
#[track_caller]
pub(crate) fn assert_passes(result: Result<Run, Error>) {
    match result {
        Ok(run) => run.assert_valid(),
        Err(error) => panic!("{error}"),
    }
}

impl Run {
    /// Passes if the verdict is valid, with a warning on standard error if the run proves little.
    ///
    /// # Panics
    ///
    /// Otherwise, with the report, the seed and the path of the saved history. Files go to the
    /// folder that `LINPOINT_DIR` names, or else to the system's temporary folder.
    #[track_caller]
    pub fn assert_valid(&self) {
        if self.verdict() != Verdict::Valid {
            panic!("{self}{}", self.next_steps());
        }
        if let Some(warning) = self.warning() {
            // Not `eprintln!`, which a passing test's output capture would swallow.
            let _ = writeln!(io::stderr(), "warning: {}: {warning}", self.name);
        }
    }

    fn next_steps(&self) -> String {
        let saved = |what: &str, path: io::Result<PathBuf>| match path {
            Ok(path) => format!("The {what} is saved in {}\n", path.display()),
            Err(error) => format!("The {what} could not be saved: {error}\n"),
        };
        let history = self.save(".jsonl", |file| self.write_history(file));
        let mut text = saved("history", history);
        if let Some(replay) = self.replay() {
            let page = self.report().in_library().html();
            text += &saved(
                "page",
                self.save(".html", |file| file.write_all(page.as_bytes())),
            );
            let (call, command) = self.origin.clone().unwrap_or_default();
            let mut replay = replay.clone();
            replay.0.call = Some(call);
            let path = self.save(".replay.json", |file| write!(file, "{replay}"));
            let setting = path
                .as_ref()
                .map(|path| format!("{REPLAY_VARIABLE}={}", quoted(path)));
            let how = setting.ok().map(|setting| match command {
                Some(command) => format!("To replay it: {setting} {command}\n"),
                None => format!("To replay it, set {setting}\n"),
            });
            text += &(saved("replay", path) + &how.unwrap_or_default());
        }
        let seed = self.seed;
        text + &format!("To run the same scenarios again, set {SEED_VARIABLE}={seed}")
    }

    fn save(
        &self,
        suffix: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<PathBuf> {
        let folder = std::env::var_os("LINPOINT_DIR").filter(|folder| !folder.is_empty());
        let folder = folder.map_or_else(std::env::temp_dir, PathBuf::from);
        std::fs::create_dir_all(&folder)?;
        let name = self.name.replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        let mut file = tempfile::Builder::new()
            .prefix(&format!("linpoint-{name:.60}-"))
            .suffix(suffix)
            .tempfile_in(folder)?;
        let mut writer = io::BufWriter::new(&mut file);
        write(&mut writer)?;
        writer.flush()?;
        drop(writer);
        Ok(file.keep()?.1)
    }
}

/// A path as one word of a shell's command, which may run in another folder.
fn quoted(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let path = path.to_string_lossy();
    match path
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c))
    {
        true => path.into_owned(),
        false => format!("'{}'", path.replace('\'', r"'\''")),
    }
}
