//! The executor for unmodified code, and the processes around it.
//!
//! ```text
//! the test ── builds, if it is not instrumented itself ──> cargo
//!    └─ runs the same test in the instrumented program, up to the same call
//!          └─ forks a worker for each core, and each takes its process over as a machine
//! ```
//!
//! A subject is made of closures, so it cannot be sent to another program. The test is run again
//! there instead, and builds the same subject.

mod cargo;
pub(super) mod job;
mod launch;
pub(super) mod probe;
#[cfg(linpoint)]
mod worker;

use std::sync::atomic::AtomicBool;

use self::job::Answer;
use crate::explore::request::Request;
use crate::round::plan::Plan;

/// Explores or replays in another process.
pub(super) fn answer(request: Request, cancel: &AtomicBool) -> Answer {
    launch::run(request, cancel).unwrap_or_else(Answer::Unavailable)
}

/// Begins a call of `Explore::run` or `Explore::replay`. In the test that is run again, it gives an
/// earlier call the answer that it had the first time, and does not return from the one that the
/// process is for.
#[cfg_attr(not(linpoint), allow(unused_variables))]
pub(super) fn begin_call(plan: &Plan) -> Option<Answer> {
    let number = job::count_call();
    #[cfg(linpoint)]
    if let Some((folder, job)) = job::of_this_process() {
        if std::thread::current().name() != job.thread.as_deref() {
            // It is another test's call, and nobody waits for that test.
            std::panic::resume_unwind(Box::new(()));
        }
        match job.earlier.get(number) {
            Some(answer) => return answer.clone(),
            None => worker::serve(folder, &job.request, plan),
        }
    }
    None
}

/// How to run the current test again, as far as that is known.
pub(super) fn test_command() -> Option<String> {
    cargo::Target::of_this_program()
        .ok()
        .map(|target| target.command_line())
}
