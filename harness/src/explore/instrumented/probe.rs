//! Finding out whether shuttle can see inside a subject.
//!
//! Only running it tells. Ordinary code may crash or block for good when it runs in place, so it
//! runs in a copy of the process.

use std::sync::Arc;
use std::time::{Duration, Instant};

use linpoint_runtime::process::Child;

use crate::error::Error;
use crate::explore::request::Request;
use crate::explore::search::{Search, Stop};
use crate::explore::shuttle::ShuttleExecutor;
use crate::explore::strategy::Strategy;
use crate::round::ending::{Ending, Evidence};
use crate::round::plan::Plan;
use crate::supervisor::search::SearchState;

/// Enough scenarios for every operation to have come up.
const SCENARIOS: u64 = 40;
/// A thread that takes no step for this long is blocked on something of the system's.
const PATIENCE: Duration = Duration::from_millis(100);
/// The copy may hang on a lock that another test held as it was made. A second copy will not.
const TRIES: usize = 2;
const TIME_FOR_EACH: Duration = Duration::from_secs(5);
const TICK: Duration = Duration::from_micros(500);

/// Whether to explore in place: because shuttle sees inside, or because the description is wrong,
/// which needs no instrumented build to say.
pub(in crate::explore) fn suits_shuttle(plan: &Plan, request: &Request) -> bool {
    ShuttleExecutor::prepare();
    for _ in 0..TRIES {
        let Ok(mut child) = Child::fork(|_| vec![try_on_shuttle(plan, request).into()]) else {
            return true;
        };
        let start = Instant::now();
        while start.elapsed() < TIME_FOR_EACH {
            match child.result() {
                Some(result) => return result.is_ok_and(|bytes| bytes == [1]),
                None => std::thread::sleep(TICK),
            }
        }
    }
    false
}

fn try_on_shuttle(plan: &Plan, request: &Request) -> bool {
    let state = SearchState::new(plan.clone(), *request.threads.end());
    let (shared, threads) = (Arc::clone(&state), request.threads.clone());
    let search = move || {
        let executor = ShuttleExecutor::new(Arc::clone(&shared));
        let mut search = Search::new(
            shared,
            executor,
            0,
            SCENARIOS,
            Arc::default(),
            Arc::default(),
        );
        while !search.state.status().counts.saw_inside {
            let scenario = search.generate(&threads);
            match search.attempt(&scenario, &mut Strategy::default(), None) {
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Spent) => break,
                Ok(()) | Err(Stop::Found) => {}
            }
        }
        Ok(Evidence::without_history(Ending::interrupted()))
    };
    let result = state.supervise(PATIENCE, &false.into(), search);
    matches!(result, Err(Error::Check(_) | Error::Subject(_)))
        || state.saw_inside()
        || state.status().counts.saw_inside
}
