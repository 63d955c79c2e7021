//! `linpoint check`.

mod args;
mod first_state;
mod job;
mod phase;
mod response;
mod supervisor;
mod verdict;

use std::sync::Arc;

pub(crate) use args::Args;

use super::input::Source;
use super::output_file::{OutputFile, is_dash};
use super::status::{Error, Status};
use super::terminal;

pub(crate) fn run(args: Args) -> Result<Status, Error> {
    let sources = args.input.sources()?;
    if !args.json {
        // With --json each file gets this error, so that scripts have their line for it.
        args.input.model()?;
    }
    if args.report.as_deref().is_some_and(is_dash) {
        return Err(Error::new(
            "--report needs a file: standard output has the verdicts",
        ));
    }
    let paths: Vec<_> = sources.iter().flat_map(Source::paths).collect();
    let report = OutputFile::page(args.report.as_deref(), &paths)?;

    let (json, several) = (args.json, sources.len() > 1);
    let mut statuses = Vec::new();
    let mut page = None;
    supervisor::check_all(Arc::new(args), sources, |response| {
        response.print(json);
        statuses.push(response.status);
        if let Some(html) = response.page {
            page.take_if(|(status, _, _)| *status < response.status);
            page.get_or_insert((response.status, response.title, html));
        }
    });

    if several && !json {
        terminal::print(&tally(&statuses));
    }
    match (report, page) {
        (Some(file), Some((_, title, html))) => {
            file.write_text(&html)?;
            if several {
                terminal::note(format!("{} shows {title}", file.path().display()));
            }
        }
        (Some(file), None) => terminal::note(format!("{} was not written", file.path().display())),
        (None, _) => {}
    }
    Ok(statuses.into_iter().max().unwrap_or(Status::Holds))
}

/// `3 files: 2 valid, 1 invalid`.
fn tally(statuses: &[Status]) -> String {
    let kinds = [
        (Status::Holds, "valid"),
        (Status::Violation, "invalid"),
        (Status::Undecided, "unknown"),
        (Status::BadInput, "not checked"),
    ];
    let counts = kinds.into_iter().filter_map(|(kind, word)| {
        let count = statuses.iter().filter(|&&status| status == kind).count();
        (count > 0).then(|| format!("{count} {word}"))
    });
    format!(
        "{} files: {}\n",
        statuses.len(),
        counts.collect::<Vec<_>>().join(", ")
    )
}
