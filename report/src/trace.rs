//! An interleaving as it is shown: the words for its steps and findings, with loops folded.

use linpoint_histories::History;

use crate::interleaving::{Action, Finding, Interleaving, Step};
use crate::operation;
use crate::text::{counted, file_name, fit, listed};

/// The columns that a location, a value or a thread's name may take in a step or a sentence.
const WORD: usize = 32;
/// Those of a function's name beside its line.
const FUNCTION: usize = 16;

impl Step {
    /// `aba_stack.rs:52`, or nothing.
    pub(crate) fn place(&self) -> String {
        let Some((path, line)) = &self.source else {
            return String::new();
        };
        let place = format!("{}:{line}", file_name(path));
        match self
            .function
            .as_deref()
            .and_then(|path| path.rsplit("::").next())
        {
            Some(function) => format!("{place} {}", fit(function, FUNCTION)),
            None => place,
        }
    }
}

impl Action {
    /// The step in a few printable words.
    pub(crate) fn describe(&self, history: &History) -> String {
        let word = |text| fit(text, WORD);
        match self {
            Self::Call(number) => operation::call(history.get(*number), 2 * WORD),
            Self::Return(number) => match history.get(*number).result() {
                Some(result) => format!("return {}", fit(history.values().display(result), WORD)),
                None => "return".to_owned(),
            },
            Self::Load { location, value } => format!("load {} = {}", word(location), word(value)),
            Self::Store { location, value } => {
                format!("store {} := {}", word(location), word(value))
            }
            Self::Update {
                location,
                name,
                old,
                new,
            } => {
                let [name, location, old, new] = [name, location, old, new].map(word);
                format!("{name} {location}: {old} -> {new}")
            }
            Self::Cas {
                location,
                expected,
                new,
                found,
            } => {
                let [location, expected, new] = [location, expected, new].map(word);
                match found {
                    None => format!("CAS {location}: {expected} -> {new}"),
                    Some(found) => format!("CAS {location} fails: {}, not {expected}", word(found)),
                }
            }
            Self::Fence => "fence".to_owned(),
            Self::Wait => "wait".to_owned(),
            Self::Mark(text) => format!("({})", fit(text, 2 * WORD)),
            Self::Other(text) => fit(text, 2 * WORD),
        }
    }

    /// The location that the step touched, and what it held afterwards.
    pub(crate) fn leaves(&self) -> Option<(String, String)> {
        let (location, value) = match self {
            Self::Load { location, value } | Self::Store { location, value } => (location, value),
            Self::Update { location, new, .. } => (location, new),
            Self::Cas {
                location,
                new,
                found,
                ..
            } => (location, found.as_ref().unwrap_or(new)),
            _ => return None,
        };
        Some((fit(location, WORD), fit(value, WORD)))
    }
}

/// A line of a trace as it is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Row {
    /// The step with this index.
    Step(usize),
    /// The last `period` steps, this many more times.
    Repeat { period: usize, times: usize },
    /// Steps for which there is no room.
    LeftOut,
    /// This many steps of one thread, none of them near a switch.
    Folded { thread: usize, steps: usize },
}

impl Row {
    /// The words that stand for the steps that this row hides.
    pub(crate) fn summary(self) -> String {
        match self {
            Self::Repeat { period, times } => {
                let times = counted(times, "more time");
                match period {
                    1 => format!("the last step, {times}"),
                    _ => format!("the last {period} steps, {times}"),
                }
            }
            Self::Folded { thread, steps } => {
                format!("{} of thread {thread}", counted(steps, "step"))
            }
            _ => "steps left out".to_owned(),
        }
    }
}

/// The longest loop, in steps, that is folded.
const LONGEST_LOOP: usize = 24;

impl Interleaving {
    pub(crate) fn thread_name(&self, thread: usize) -> String {
        match self.threads.get(thread) {
            Some(name) => fit(name, WORD),
            None => format!("thread {thread}"),
        }
    }

    /// A heading for each column that is named or used.
    pub(crate) fn headings(&self) -> Vec<String> {
        let used = self.steps.iter().map(|step| step.thread + 1).max();
        let columns = used.unwrap_or(0).max(self.threads.len());
        (0..columns).map(|t| self.thread_name(t)).collect()
    }

    /// The part that step `index` plays in a finding, in a word or two.
    pub(crate) fn role(&self, index: usize) -> Option<&str> {
        let in_aba = self.findings.iter().find_map(|finding| match finding {
            Finding::Aba { cas, .. } if *cas == index => Some("ABA!"),
            Finding::Aba { read, .. } if *read == index => Some("A"),
            Finding::Aba { changes, .. } if changes.last() == Some(&index) => Some("A again"),
            Finding::Aba { changes, .. } if changes.first() == Some(&index) => Some("B"),
            _ => None,
        });
        self.steps[index].remark.as_deref().or(in_aba)
    }

    /// A line for the set-up and one for the drain, where there are any, of about `columns` each.
    pub(crate) fn alone(&self, history: &History, columns: usize) -> [Option<String>; 2] {
        [("First", &self.setup), ("Last", &self.drain)].map(|(when, numbers)| {
            let texts = numbers
                .iter()
                .map(|&n| operation::whole(history.get(n), WORD));
            (!numbers.is_empty())
                .then(|| format!("{when}, alone: {}", listed(texts, ", ", columns)))
        })
    }

    /// A printable paragraph for each finding.
    pub(crate) fn paragraphs(&self) -> impl Iterator<Item = String> {
        self.findings
            .iter()
            .take(8)
            .filter_map(|finding| match finding {
                Finding::Aba { read, changes, cas } => self.aba_paragraph(*read, changes, *cas),
                Finding::Note(text) => Some(fit(text, 540)),
            })
    }

    fn aba_paragraph(&self, read: usize, changes: &[usize], cas: usize) -> Option<String> {
        let left_by = |index: usize| self.steps.get(index)?.action.leaves();
        let (location, a) = left_by(read)?;
        let (&back, away) = changes.split_last()?;
        let away = away.iter().map(|&index| {
            let (_, value) = left_by(index).unwrap_or_default();
            format!("{value} (step {})", index + 1)
        });
        Some(format!(
            "ABA on {location}: {thread} saw {a} there at step {}. It then changed to {}, and back \
             to {a} (step {}). So the CAS of {thread} at step {} succeeded as if nothing had \
             happened, and acted on what it had read before.",
            read + 1,
            listed(away, ", to ", 120),
            back + 1,
            cas + 1,
            thread = self.thread_name(self.steps.get(cas)?.thread),
        ))
    }

    /// The steps to show, in about `most` rows: loops are folded, and a trace that is still too
    /// long loses its middle, but for the steps that a finding names.
    pub(crate) fn rows(&self, most: usize) -> Vec<Row> {
        let rows = self.fold_loops();
        if rows.len() <= most {
            return rows;
        }
        let middle = most / 3..rows.len() - (most - most / 3);
        let mut kept = Vec::new();
        let mut named = 0;
        for (position, row) in rows.into_iter().enumerate() {
            let is_named = matches!(row, Row::Step(index) if self.role(index).is_some());
            if !middle.contains(&position) || (is_named && named < 8) {
                named += usize::from(middle.contains(&position));
                kept.push(row);
            } else if position == middle.start || matches!(kept.last(), Some(Row::Step(_))) {
                kept.push(Row::LeftOut);
            }
        }
        kept
    }

    /// Where the files of these steps are, since a row has only a file's name.
    pub(crate) fn files(&self, rows: &[Row]) -> Vec<&str> {
        let mut files = Vec::new();
        for row in rows {
            if let Row::Step(index) = row
                && let Some((file, _)) = &self.steps[*index].source
                && !files.contains(&file.as_str())
            {
                files.push(file.as_str());
            }
        }
        files
    }

    pub(crate) fn fold_loops(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        let mut index = 0;
        while index < self.steps.len() {
            let repeats = |period: usize| {
                let same = (index..self.steps.len())
                    .take_while(|&i| self.steps[i] == self.steps[i - period])
                    .take_while(|&i| self.role(i).is_none());
                Some((period, same.count() / period)).filter(|(period, times)| period * times > 1)
            };
            let shown = rows.iter().rev().take(LONGEST_LOOP);
            let shown = shown.take_while(|row| matches!(row, Row::Step(_))).count();
            if let Some((period, times)) = (1..=shown).find_map(repeats) {
                rows.push(Row::Repeat { period, times });
                index += period * times;
            } else {
                rows.push(Row::Step(index));
                index += 1;
            }
        }
        rows
    }
}
