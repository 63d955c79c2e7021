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
pub(super) mod journal;
mod launch;
pub(super) mod probe;
#[cfg(linpoint)]
mod worker;

use std::sync::atomic::AtomicBool;

use self::job::Answer;
use self::journal::Call;
use crate::explore::request::Request;
use crate::round::plan::Plan;

/// Explores or replays in another process.
pub(super) fn answer(call: &Call, request: Request, cancel: &AtomicBool) -> Answer {
    if call.is_ambiguous {
        let reason = "two threads of the same name explore subjects that look the same, so the instrumented run could not tell them apart; name each subject, or each thread";
        return Answer::Unavailable(reason.to_owned());
    }
    launch::run(&call.job(request), cancel).unwrap_or_else(Answer::Unavailable)
}

/// In a test that is run again, the answer that an earlier call had the first time. It does not
/// return from the call that the process is for.
#[cfg(linpoint)]
pub(super) fn known_answer(call: &Call, plan: &Plan) -> Option<Answer> {
    let (folder, job) = job::of_this_process()?;
    if call.id == job.call {
        worker::serve(folder, &job.request, plan);
    }
    match job.earlier.iter().find(|earlier| earlier.0 == call.id) {
        Some((_, answer)) => Some(answer.clone()),
        None => Some(Answer::Unavailable(
            "this call did not come before the one that is being run again".to_owned(),
        )),
    }
}

#[cfg(not(linpoint))]
pub(super) fn known_answer(_: &Call, _: &Plan) -> Option<Answer> {
    None
}

/// How to run the current test again, as far as that is known.
pub(super) fn test_command() -> Option<String> {
    cargo::Target::of_this_program()
        .ok()
        .map(|target| target.command_line())
}
