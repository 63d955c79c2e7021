//! Exploring unmodified code, through the public interface. Every test has a fixed seed.

mod control;
mod crates;
mod describing;
mod failures;
mod memory;
mod replay;

use linpoint::{AnySubject, Explore, Run, Spec, Subject};

fn quick() -> Explore {
    Explore::new().seed(1).schedules(3_000)
}

/// A spec that anything meets, for tests of what is found without the checker.
struct Anything;

impl Spec for Anything {
    type State = ();
    type Op = &'static str;
    type Ret = ();

    fn init(&self) {}

    fn step(&self, (): &mut (), _: &&str) {}
}

/// Two threads, of which one calls `first` and the other `second`.
fn pair<T: Default + Send + Sync + 'static>(first: fn(&T), second: fn(&T)) -> AnySubject {
    Subject::with_spec(Anything, |_| T::default())
        .role(1..=1, |shared, _| shared.clone())
        .apply(|_| "first", move |shared, _| first(shared))
        .role(1..=1, |shared, _| shared.clone())
        .apply(|_| "second", move |shared, _| second(shared))
        .into()
}

/// The report, with its lines joined so that no test depends on where they wrap.
fn words(run: &Run) -> String {
    Vec::from_iter(run.to_string().split_whitespace()).join(" ")
}

/// Asserts a run's verdict, and that its report has each of the `parts`.
#[track_caller]
fn assert_shows(run: &Run, verdict: linpoint::Verdict, parts: &[&str]) {
    assert_eq!(run.verdict(), verdict, "{run}");
    for part in parts {
        assert!(words(run).contains(part), "no {part:?} in {run}");
    }
}

/// `file:line` of the line of `source` that ends with the comment `mark`.
fn place(file: &str, source: &str, mark: &str) -> String {
    let index = source
        .lines()
        .position(|line| line.ends_with(&format!("// {mark}")));
    format!("{file}:{}", index.expect("a line has the mark") + 1)
}

macro_rules! at {
    ($file:literal, $mark:literal) => {
        &crate::place($file, include_str!($file), $mark)
    };
}
use at;
