//! `linpoint replay`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use linpoint::{Explore, Replay};

use super::output_file::is_dash;
use super::status::{Error, Status};
use super::subject::{self, Delivery};

/// Far above any file that `explore` writes.
const LARGEST_FILE: u64 = 16 << 20;

const EXAMPLES: &str = "\
Examples:
  linpoint explore aba-stack --out aba.json
  linpoint replay aba.json --report aba.html";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A file saved by `linpoint explore --out`, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    delivery: Delivery,
}

pub(crate) fn run(args: Args) -> Result<Status, Error> {
    let path = args.file.as_path();
    let text = read(path).map_err(|cause| Error::in_file(path, cause))?;
    let replay: Replay = text.parse().map_err(|cause| Error::in_file(path, cause))?;
    let entry = subject::find(replay.subject()).map_err(|cause| Error::in_file(path, cause))?;
    let outputs = args.delivery.prepare(Some(path), None)?;
    let run = Explore::new().replay(entry.traced(), &replay);
    outputs.deliver(&run.map_err(|cause| Error::in_file(path, cause))?, None)
}

fn read(path: &Path) -> io::Result<String> {
    let source: Box<dyn Read> = if is_dash(path) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path)?)
    };
    let mut bytes = Vec::new();
    if source.take(LARGEST_FILE).read_to_end(&mut bytes)? as u64 == LARGEST_FILE {
        return Err(io::Error::other(
            "not a replay file: none is as large as 16 MiB",
        ));
    }
    // PowerShell's `>` writes UTF-16.
    if let Some(units) = bytes.strip_prefix(b"\xff\xfe") {
        let units = units
            .as_chunks()
            .0
            .iter()
            .map(|&unit| u16::from_le_bytes(unit));
        return Ok(String::from_utf16_lossy(&units.collect::<Vec<_>>()));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
