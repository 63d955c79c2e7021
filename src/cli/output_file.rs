//! Files that appear whole or not at all, and never in place of an input.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::status::Error;
use super::{interrupt, terminal};

/// Where `--out` or `--report` is to be written. `-` is standard output.
#[derive(Debug)]
pub(crate) struct OutputFile {
    path: PathBuf,
    target: Target,
}

#[derive(Debug)]
enum Target {
    StandardOutput,
    /// A device or a pipe, which must be written into and not replaced.
    Stream,
    /// A regular file, at this path once links are followed.
    File(PathBuf),
}

impl OutputFile {
    /// Checks that `path` can be written and is none of `taken`: the command's inputs and its
    /// other outputs. Call it before the work, so that a wrong path does not cost a long run.
    pub(crate) fn new(path: &Path, taken: &[&Path]) -> Result<OutputFile, Error> {
        let target = if is_dash(path) {
            Target::StandardOutput
        } else if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Error::in_file(path, "this is a folder: name a file"));
        } else if path.extension().is_some_and(|extension| extension == "gz") {
            return Err(Error::in_file(
                path,
                "output is not packed: write it under another name, and then run gzip",
            ));
        } else if path.exists() && !path.is_file() {
            Target::Stream
        } else {
            let resolved = resolve(path).map_err(|cause| cannot_write(path, &cause))?;
            if taken.iter().any(|other| same_file(&resolved, other)) {
                let cause = "this command already reads or writes that file: name another";
                return Err(Error::in_file(path, cause));
            }
            draft(&resolved).map_err(|cause| cannot_write(path, &cause))?;
            Target::File(resolved)
        };
        let path = path.to_owned();
        Ok(OutputFile { path, target })
    }

    /// [`OutputFile::new`], for a flag that may be absent.
    pub(crate) fn optional(path: Option<&Path>, taken: &[&Path]) -> Result<Option<Self>, Error> {
        path.map(|path| OutputFile::new(path, taken)).transpose()
    }

    /// Likewise for `--report`. It replaces only a page: in `--report *.jsonl`, the page's name was
    /// forgotten and the first history would be lost.
    pub(crate) fn page(path: Option<&Path>, taken: &[&Path]) -> Result<Option<Self>, Error> {
        let page = OutputFile::optional(path, taken)?;
        match &page {
            Some(OutputFile {
                path,
                target: Target::File(file),
            }) if holds_other_than_page(file) => Err(Error::in_file(
                path,
                "--report would replace this file, which is not a page: give it a name such as report.html",
            )),
            _ => Ok(page),
        }
    }

    /// The path, as the user gave it.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Replaces the file with what `fill` writes. If that fails, the old file is left as it was.
    pub(crate) fn write(
        &self,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let buffered = |sink: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(1 << 16, sink);
            fill(&mut out).and_then(|()| out.flush())
        };
        let written = match &self.target {
            Target::StandardOutput => {
                terminal::stream(buffered);
                Ok(())
            }
            Target::Stream => File::create(&self.path).and_then(|mut file| buffered(&mut file)),
            Target::File(path) => draft(path).and_then(|mut draft| {
                // The first Ctrl-C now lets the file be finished, and so leaves no draft behind.
                interrupt::flag();
                buffered(draft.as_file_mut())?;
                draft.as_file().sync_all()?;
                draft.persist(path).map(drop).map_err(|failed| failed.error)
            }),
        };
        written.map_err(|cause| cannot_write(&self.path, &cause))
    }

    /// [`OutputFile::write`], for text that is already made.
    pub(crate) fn write_text(&self, text: &str) -> Result<(), Error> {
        self.write(|out| out.write_all(text.as_bytes()))
    }
}

/// Whether a path stands for standard input or output.
pub(crate) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn holds_other_than_page(path: &Path) -> bool {
    const START: &[u8] = b"<!doctype html";
    let mut start = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(START.len() as u64).read_to_end(&mut start));
    let is_named_as_page = path
        .extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("html") || it.eq_ignore_ascii_case("htm"));
    read.is_ok_and(|bytes| bytes > 0) && !is_named_as_page && !start.eq_ignore_ascii_case(START)
}

fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    Error::in_file(path, format!("cannot write: {cause}"))
}

/// The path with its links followed, whether or not the file exists.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|missing| {
        let folder = path.parent().filter(|it| !it.as_os_str().is_empty());
        let folder = fs::canonicalize(folder.unwrap_or(Path::new(".")))?;
        Ok(folder.join(path.file_name().ok_or(missing)?))
    })
}

fn same_file(resolved: &Path, other: &Path) -> bool {
    // This finds the file that a shell has redirected to standard input.
    let other = if is_dash(other) {
        Path::new("/dev/stdin")
    } else {
        other
    };
    resolve(other).is_ok_and(|other| other == resolved)
}

/// An empty file beside `path`, with the permissions that `path` has or would get.
fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    let draft = tempfile::Builder::new()
        .prefix(".linpoint-")
        .make_in(folder, |name| File::create_new(name))?;
    if let Ok(old) = fs::metadata(path) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    Ok(draft)
}
