//! The file formats. Each has a grammar that reads it, and a plan that writes it.

mod collection;
pub(crate) mod detect;
mod intervals;
mod jepsen;
mod native;
mod table;
mod violin;

use crate::format::Format;
use crate::history::History;
use crate::parse::grammar::{Grammar, Options};
use crate::plan::{Inexpressible, Plan, Target};
use jepsen::read::Layout;

/// The grammar for a file that starts with these bytes. Its `format` is the one that the user has
/// `given`, or else the one that was `detected`.
pub(crate) fn grammar(
    format: Format,
    given: Option<Format>,
    detected: Option<Format>,
    options: &Options,
    start: &[u8],
) -> Box<dyn Grammar> {
    match format {
        Format::Native => native::read::grammar(options),
        Format::Jepsen | Format::JepsenJson | Format::JepsenText => {
            let has_text_row = || jepsen::signs::has_text_row(&detect::text_of(start));
            let layout = match (format, detected) {
                (_, Some(Format::JepsenText)) if given != Some(Format::JepsenText) => Layout::Text,
                (Format::JepsenText, Some(Format::Jepsen | Format::JepsenJson))
                    if !has_text_row() =>
                {
                    Layout::OnlyMaps
                }
                (Format::JepsenText, _) => Layout::OnlyText,
                _ => Layout::Maps,
            };
            jepsen::read::grammar(options, layout)
        }
        Format::Violin => violin::grammar(options),
        Format::Intervals => intervals::grammar(options, &detect::text_of(start)),
        Format::Csv | Format::Tsv => table::read::grammar(),
    }
}

pub(crate) fn plan<'h>(target: &Target, history: &'h History) -> Result<Plan<'h>, Inexpressible> {
    match target.format {
        Format::Native => Ok(native::write::plan(history)),
        Format::Jepsen | Format::JepsenJson | Format::JepsenText => {
            jepsen::write::plan(target, history)
        }
        Format::Violin => violin::plan(target, history),
        Format::Intervals => intervals::plan(target, history),
        Format::Csv | Format::Tsv => table::write::plan(target, history),
    }
}
