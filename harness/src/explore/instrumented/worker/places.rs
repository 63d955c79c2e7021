//! From a site in the program to the line that a person would look at.

use std::collections::HashMap;
use std::fs;
use std::rc::Rc;

use linpoint_report::Step;
use linpoint_runtime::{Frame, Line, Machine, Site};

/// The lines before a method's that may hold its receiver, as rustfmt breaks a chain.
const RECEIVER_LINES: usize = 3;

pub(super) struct Places<'a> {
    pub(super) machine: &'a mut Machine,
    /// The lines of each file that has been asked for. One that cannot be read has none.
    files: HashMap<String, Rc<[String]>>,
}

/// A line in the user's crate or in a dependency.
pub(super) struct Place {
    pub(super) frame: Frame,
    /// The name of the method or function that the line called, on its way to the site.
    pub(super) callee: Option<String>,
}

impl<'a> Places<'a> {
    pub(super) fn new(machine: &'a mut Machine) -> Self {
        let files = HashMap::new();
        Self { machine, files }
    }

    pub(super) fn of(&mut self, site: Site) -> Option<Place> {
        let frames = self.machine.frames(site);
        let frame = Frame::most_telling(&frames)?;
        let inner = frames
            .iter()
            .take_while(|inner| !std::ptr::eq(*inner, frame));
        let callee = inner.last().map(|callee| callee.short_name());
        Some(Place {
            frame: frame.clone(),
            callee: callee.and_then(|name| name.rsplit("::").next().map(str::to_owned)),
        })
    }

    /// Whether the site is the bookkeeping of std or of linpoint, which no line of the subject led to.
    pub(super) fn is_bookkeeping(&mut self, site: Site) -> bool {
        self.machine.frames(site).iter().all(Frame::is_library)
    }

    /// Whether the site is std's check for a poisoned lock, which comes with every lock and unlock.
    pub(super) fn is_poison_check(&mut self, site: Site) -> bool {
        let frames = self.machine.frames(site);
        let mut inner = frames.iter().take_while(|frame| frame.is_library());
        inner.any(|frame| frame.is_within("panic_count") || frame.is_within("poison::Flag"))
    }

    /// `at src/stack.rs:52 in Stack::pop`.
    pub(super) fn words(&mut self, site: Site) -> String {
        match self.of(site) {
            Some(Place { frame, .. }) => {
                format!("at {} in {}", line_words(&frame.line), frame.short_name())
            }
            None => "in code that has no line numbers".to_owned(),
        }
    }

    /// As [`words`](Self::words), with the line of the user's own package that led there.
    pub(super) fn words_with_caller(&mut self, site: Site) -> String {
        let (words, frames) = (self.words(site), self.machine.frames(site));
        let here = std::env::current_dir().unwrap_or_default();
        let is_own = |frame: &&Frame| {
            !frame.is_library() && std::path::Path::new(&frame.line.file).starts_with(&here)
        };
        match frames
            .iter()
            .find(is_own)
            .filter(|&own| Some(own) != Frame::most_telling(&frames))
        {
            Some(own) => format!("{words}, called from {}", line_words(&own.line)),
            None => words,
        }
    }

    /// The text of `line` and of the `before` lines above it.
    fn text(&mut self, line: &Line, before: usize) -> Option<String> {
        let read = || {
            fs::read_to_string(&line.file)
                .unwrap_or_default()
                .lines()
                .map(str::to_owned)
                .collect()
        };
        let lines = self.files.entry(line.file.clone()).or_insert_with(read);
        let end = line.number as usize;
        let lines = lines.get(end.saturating_sub(before + 1)..end)?;
        Some(lines.iter().map(|line| line.trim()).collect())
    }

    /// Gives `step` its line, function and source text.
    pub(super) fn locate(&mut self, step: Step, site: Site) -> Step {
        let Some(Place { frame, .. }) = self.of(site) else {
            return step;
        };
        let mut step = step.at(short_path(&frame.line.file), frame.line.number);
        step.function = Some(frame.short_name());
        step.text = self.text(&frame.line, 0);
        step
    }

    /// `head`, for an access by `self.head.load(..)`, if the line leaves no doubt.
    pub(super) fn receiver(&mut self, site: Site) -> Option<String> {
        let Place { frame, callee } = self.of(site)?;
        let call = format!(".{}(", callee?);
        if self.text(&frame.line, 0)?.matches(&call).count() != 1 {
            return None;
        }
        let text = self.text(&frame.line, RECEIVER_LINES)?;
        let mut before = &text[..text.rfind(&call)?];
        // An element goes by the name of its array, and a tuple's field keeps that of the tuple.
        let mut fields = String::new();
        loop {
            let rest = before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_');
            let name = &before[rest.len()..];
            before = match name.chars().next() {
                None if before.ends_with(']') => {
                    fields.clear();
                    &before[..before.rfind('[')?]
                }
                Some(first) if first.is_ascii_digit() => {
                    fields.insert_str(0, &format!(".{name}"));
                    rest.strip_suffix('.')?
                }
                Some(_) if name != "self" => return Some(format!("{name}{fields}")),
                _ => return None,
            };
        }
    }
}

pub(super) fn line_words(line: &Line) -> String {
    format!("{}:{}", short_path(&line.file), line.number)
}

/// A path from its crate's folder on, such as `spin-0.5.1/src/rw_lock.rs`.
fn short_path(path: &str) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    if let Ok(inside) = std::path::Path::new(path).strip_prefix(here) {
        return inside.display().to_string();
    }
    let parts: Vec<&str> = path.split('/').collect();
    let source = parts
        .iter()
        .rposition(|part| ["src", "tests", "examples"].contains(part));
    parts[source.map_or(0, |at| at.saturating_sub(1))..].join("/")
}
