//! One schedule, step by step, as the harness hands it over.
//!
//! The serialized form is for passing an interleaving between processes of one build. It is not a
//! file format, and may change in any release.

use serde::{Deserialize, Serialize};

/// The steps of a run under a controlled schedule, in the order in which they happened.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interleaving {
    /// The heading of each column, such as `thread 0`.
    pub threads: Vec<String>,
    /// The operations, by number, that ran alone before the threads started.
    pub setup: Vec<usize>,
    /// What the threads did.
    pub steps: Vec<Step>,
    /// The operations, by number, that ran alone after the threads finished.
    pub drain: Vec<usize>,
    /// What the trace shows beyond the verdict.
    pub findings: Vec<Finding>,
    /// Whether it has every access of every dependency, so that a terminal shows only those near a
    /// switch.
    pub is_dense: bool,
}

/// One thing that one thread did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// The thread, as an index into [`Interleaving::threads`].
    pub thread: usize,
    /// What it did.
    pub action: Action,
    /// The source file and line that did it.
    pub source: Option<(String, u32)>,
    /// The function that the line is in.
    pub function: Option<String>,
    /// The text of the line.
    pub text: Option<String>,
    /// The part that the step plays in the failure, in a word or two.
    pub remark: Option<String>,
}

/// What a thread does in one [`Step`]. Locations and values are already text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Action {
    /// Calls the operation with this number in the history.
    Call(usize),
    /// Returns from the operation with this number in the history.
    Return(usize),
    /// Reads a location.
    Load {
        /// What was read.
        location: String,
        /// What it held.
        value: String,
    },
    /// Writes a location.
    Store {
        /// What was written.
        location: String,
        /// What it holds now.
        value: String,
    },
    /// Reads and writes a location in one step that cannot fail.
    Update {
        /// What was updated.
        location: String,
        /// The instruction, such as `swap` or `fetch_add`.
        name: String,
        /// What it held.
        old: String,
        /// What it holds now.
        new: String,
    },
    /// Compares and swaps.
    Cas {
        /// What was compared.
        location: String,
        /// What the thread expected there.
        expected: String,
        /// What it meant to write.
        new: String,
        /// What it found instead, if it failed.
        found: Option<String>,
    },
    /// A memory fence.
    Fence,
    /// Waits for another thread.
    Wait,
    /// A remark of the subject's own, such as `free node 2`.
    Mark(String),
    /// Anything else, in words, such as `wake thread 1`.
    Other(String),
}

/// Something that a trace shows. Steps are indices into [`Interleaving::steps`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Finding {
    /// A CAS succeeded although its location changed, and changed back, since the thread read it.
    Aba {
        /// The step that read the location.
        read: usize,
        /// The steps that changed it, in order. The last one changed it back.
        changes: Vec<usize>,
        /// The CAS.
        cas: usize,
    },
    /// Any other finding, as a sentence.
    Note(String),
}

impl Step {
    /// A step of the thread in column `thread`, with no source line.
    pub fn new(thread: usize, action: Action) -> Self {
        Self {
            thread,
            action,
            source: None,
            function: None,
            text: None,
            remark: None,
        }
    }

    /// Adds the source line.
    #[must_use]
    pub fn at(mut self, file: impl Into<String>, line: u32) -> Self {
        self.source = Some((file.into(), line));
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_step_and_finding_survives_serialization() {
        let text = str::to_owned;
        let cas = |found| Action::Cas {
            location: text("head"),
            expected: text("1"),
            new: text("2"),
            found,
        };
        let actions = [
            Action::Call(1),
            Action::Load {
                location: text("head"),
                value: text("1"),
            },
            Action::Store {
                location: text("next"),
                value: text("null"),
            },
            Action::Update {
                location: text("size"),
                name: text("swap"),
                old: text("0"),
                new: text("1"),
            },
            cas(Some(text("3"))),
            cas(None),
            Action::Fence,
            Action::Wait,
            Action::Mark(text("free node 2")),
            Action::Return(1),
        ];
        let mut steps = Vec::from(actions.map(|action| Step::new(0, action).at("stack.rs", 7)));
        steps.push(Step::new(1, Action::Wait));
        let sent = Interleaving {
            threads: vec![text("thread 0"), text("thread 1")],
            setup: vec![0],
            steps,
            drain: vec![2],
            is_dense: true,
            findings: vec![
                Finding::Aba {
                    read: 1,
                    changes: vec![2, 3],
                    cas: 5,
                },
                Finding::Note(text("thread 1 was frozen")),
            ],
        };
        let json = serde_json::to_string(&sent).unwrap();
        assert_eq!(serde_json::from_str::<Interleaving>(&json).unwrap(), sent);
    }
}
