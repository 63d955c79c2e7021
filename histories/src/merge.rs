//! One history from several files, such as one for each thread.

use std::mem;
use std::path::Path;

use crate::format::Format;
use crate::parse::draft::Draft;
use crate::read_error::{ReadError, ReadErrorKind};
use crate::reader::{self, Loaded, Reader};
use crate::record::NO_THREAD;

impl Reader {
    /// Reads several files as one history, numbering the operations file by file.
    ///
    /// The files must share a clock, and their headers must agree. A native or CSV file that names
    /// no threads is taken for one thread, named after the file.
    ///
    /// # Errors
    ///
    /// As for [`Reader::read_file`]. Jepsen and Violin files have no clock, and cannot be merged.
    pub fn read_merged<P: AsRef<Path>>(&self, paths: &[P]) -> Result<Loaded, ReadError> {
        let mut merged = Draft::default();
        let mut first_format = None;
        for path in paths.iter().map(P::as_ref) {
            let name = path.display().to_string();
            self.append(path, &name, &mut merged, &mut first_format)
                .map_err(|error| error.in_file(Some(&name)))?;
        }
        reader::finish(first_format.unwrap_or(Format::Native), merged)
    }

    fn append(
        &self,
        path: &Path,
        name: &str,
        merged: &mut Draft,
        first_format: &mut Option<Format>,
    ) -> Result<(), ReadError> {
        let refuse = |cause: String| ReadError::new(ReadErrorKind::Malformed, cause);
        if merged
            .builder
            .history
            .files
            .iter()
            .any(|(_, known)| known == name)
        {
            return Err(refuse("the file is named twice".into()));
        }
        let (format, mut draft) = match self.draft_of_file(path) {
            Err(error) if error.kind() == ReadErrorKind::Empty => {
                merged.warnings.push(format!("{name} has no operations"));
                return Ok(());
            }
            read => read?,
        };
        if !format.has_clock() {
            return Err(refuse(format!(
                "{format} files cannot be merged, because the order of their lines is their only clock"
            )));
        }
        let first = *first_format.get_or_insert(format);
        if (first == Format::Intervals) != (format == Format::Intervals) {
            return Err(refuse(format!(
                "{format} and {first} files cannot be merged, because they read equal times differently"
            )));
        }
        if draft.len() == 0 {
            merged.warnings.push(format!("{name} has no operations"));
        } else if format != Format::Intervals && draft.builder.history.threads.is_empty() {
            let id = draft.builder.values_mut().string(name);
            let thread = draft.builder.thread(id);
            for record in draft.builder.records_mut() {
                debug_assert_eq!(record.thread, NO_THREAD);
                record.thread = thread.0;
            }
        }
        merged
            .declare(mem::take(draft.builder.header_mut()))
            .map_err(refuse)?;
        let warnings = draft
            .warnings
            .iter()
            .map(|warning| format!("{name}: {warning}"));
        merged.warnings.extend(warnings);
        let first_operation = merged.len();
        merged
            .builder
            .history
            .files
            .push((first_operation, name.to_owned()));
        merged.absorb(&mut draft, 0);
        Ok(())
    }
}
