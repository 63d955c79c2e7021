//! The loop that waits for a run's threads to finish, panic or hang.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use super::panics;
use super::watchdog::{TICK, Watchdog, WatchedThreads};
use crate::error::Error;
use crate::round::ending::{Ending, Evidence};

/// What a supervisor can see of a run, without any help from its threads.
pub(crate) trait Supervised {
    /// A number that changes whenever anything happens, or `None` while the checker, which has
    /// its own limits, is at work.
    fn progress(&self) -> Option<u64>;

    /// Is called at every tick.
    fn attend(&self) {}

    /// What it means that nothing has happened for this long.
    fn stalled(&self, time: Duration) -> Ending;

    /// Gives up on the threads, and makes what it can of their logs.
    fn abandon(&self, ending: Ending) -> Evidence;
}

enum Message {
    Finished(Box<Result<Evidence, Error>>),
    Aborted(Ending),
}

#[derive(Default)]
pub(crate) struct Supervisor {
    watched: WatchedThreads,
    /// The first only: what follows a failure is likely to be its consequence.
    message: Mutex<Option<Message>>,
    arrived: Condvar,
}

impl Supervisor {
    /// Starts a watched thread, which must catch its own panics and tell of them.
    pub(crate) fn spawn(
        self: &Arc<Self>,
        name: String,
        work: impl FnOnce(&Self) + Send + 'static,
    ) -> Result<(), Error> {
        let supervisor = Arc::clone(self);
        let spawned = thread::Builder::new().name(name).spawn(move || {
            panics::silence_this_thread();
            supervisor.watched.add_current();
            work(&supervisor);
        });
        spawned.map(drop).map_err(Error::Spawn)
    }

    /// Ends the run with this result.
    pub(crate) fn finish(&self, result: Result<Evidence, Error>) {
        self.send(Message::Finished(Box::new(result)));
    }

    /// Ends the run in the middle of a round.
    pub(crate) fn abort(&self, ending: Ending) {
        self.send(Message::Aborted(ending));
    }

    fn send(&self, message: Message) {
        let mut first = self.message.lock().unwrap_or_else(PoisonError::into_inner);
        first.get_or_insert(message);
        self.arrived.notify_one();
    }

    /// Waits for a message, for one tick at most.
    fn receive(&self) -> Option<Message> {
        let first = self.message.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = (self.arrived).wait_timeout_while(first, TICK, |first| first.is_none());
        waited.unwrap_or_else(PoisonError::into_inner).0.take()
    }

    /// Waits until the run ends, or makes no progress for as long as `patience`.
    pub(crate) fn supervise(
        &self,
        run: &impl Supervised,
        patience: Duration,
        cancel: &AtomicBool,
    ) -> Result<Evidence, Error> {
        let mut watchdog = Watchdog::new(&self.watched, patience);
        let ending = loop {
            match self.receive() {
                Some(Message::Finished(result)) => return *result,
                Some(Message::Aborted(ending)) => break ending,
                None => {}
            }
            run.attend();
            if let Some(time) = watchdog.look(run.progress()) {
                break run.stalled(time);
            }
            // Threads that are moving see the flag themselves, and stop at the end of a round.
            if watchdog.is_waiting() && cancel.load(Relaxed) {
                break Ending::interrupted();
            }
        };
        Ok(run.abandon(ending))
    }
}
