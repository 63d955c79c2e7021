//! Finding the histories in a Jepsen or Maelstrom run's folder, or in a whole `store/`.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

/// A run's folder holds its history several times. The first that is there is the most exact.
/// The last two cannot be read, but a run that has nothing else must not go unmentioned.
const HISTORIES: [&str; 7] = [
    "history.edn",
    "history.jsonl",
    "history.json",
    "history.txt",
    "jepsen.log",
    "test.jepsen",
    "test.fressian",
];

/// The history of each run in a folder, by name. A run that links such as `latest` lead to is
/// listed once. A folder that cannot be listed, or that holds no run at all, is given in place of
/// its histories, so that it gets an error in its turn.
pub(super) fn histories(root: &Path) -> Vec<PathBuf> {
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    // Links wait until no real folder is left, so that a run is listed under its own name.
    let (mut folders, mut links) = (vec![root.to_owned()], Vec::new());
    while let Some(folder) = folders.pop().or_else(|| links.pop()) {
        if fs::canonicalize(&folder).is_ok_and(|real| !seen.insert(real)) {
            continue;
        }
        // What is below a run, such as `independent/7/history.edn`, is part of that run.
        if let Some(history) = history_of(&folder) {
            found.push(history);
            continue;
        }
        let Ok(inside) = subfolders(&folder) else {
            found.push(folder);
            continue;
        };
        for inner in inside {
            match inner.is_symlink() {
                true => links.push(inner),
                false => folders.push(inner),
            }
        }
    }
    if found.is_empty() {
        found.push(root.to_owned());
    }
    found.sort();
    found
}

/// A run that was killed can leave one file empty and the next whole.
fn history_of(run: &Path) -> Option<PathBuf> {
    let names = HISTORIES
        .iter()
        .flat_map(|name| [run.join(name), run.join(format!("{name}.gz"))]);
    let files = names.filter(|path| path.is_file());
    files.min_by_key(|path| path.metadata().is_ok_and(|file| file.len() == 0))
}

fn subfolders(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| path.is_dir());
    paths.sort();
    Ok(paths)
}
