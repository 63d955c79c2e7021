//! Runs one measurement in a process of its own.
//!
//! Memory reclamation is shared by a whole process, so one run can leave work for the next. After a
//! run on more threads than cores, scc's collector holds long chains of popped nodes, and walks a
//! chain for each node that it frees. A later run, on a new structure, is hundreds of times slower.

use std::env;
use std::process::Command;
use std::time::Duration;

/// The first argument of such a process. The others are those of [`measure`].
pub(crate) const FLAG: &str = "--isolated";

/// What one run achieved.
#[derive(Clone, Copy)]
pub(crate) struct Figures {
    pub(crate) per_second: f64,
    pub(crate) fairness: f64,
}

impl Figures {
    /// Hands the figures to the process that started this one.
    pub(crate) fn print(self) {
        println!("{} {}", self.per_second, self.fairness);
    }
}

pub(crate) fn measure(group: &str, contender: &str, case: usize, duration: Duration) -> Figures {
    let output = Command::new(env::current_exe().expect("the benchmark has a path"))
        .args([FLAG, group, contender])
        .args([case.to_string(), duration.as_nanos().to_string()])
        .output()
        .expect("the benchmark starts");
    let text = String::from_utf8_lossy(&output.stdout);
    match Vec::from_iter(text.split_whitespace().map(str::parse))[..] {
        [Ok(per_second), Ok(fairness)] => Figures {
            per_second,
            fairness,
        },
        _ => panic!("the run of {contender} failed: {output:?}"),
    }
}
