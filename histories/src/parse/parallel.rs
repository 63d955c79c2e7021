//! Parses chunks on several cores, and joins them in order.
//!
//! Each worker guesses that its chunk starts between two operations and stands alone. When its
//! turn comes and the guess was wrong, or the chunk has an error, it parses the chunk again in
//! place. So the outcome is always that of parsing from start to end.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::chunks::{Chunk, Chunks};
use super::draft::Draft;
use super::grammar::Grammar;
use super::parser::{self, Parser};
use crate::read_error::ReadError;

struct Input<'a> {
    chunks: Chunks<'a>,
    given_out: usize,
}

struct Joining<'a> {
    parser: &'a mut Parser,
    joined: usize,
    outcome: Result<(), ReadError>,
    /// Set on an error or a panic, so that nobody waits for a turn that will not come.
    stopped: bool,
}

struct Shared<'a, 'b> {
    input: Mutex<Input<'a>>,
    joining: Mutex<Joining<'b>>,
    turn: Condvar,
}

/// Feeds the parser with all remaining chunks, on up to `workers` threads.
pub(crate) fn feed_all(
    parser: &mut Parser,
    mut chunks: Chunks<'_>,
    mut chunk: Chunk,
    workers: usize,
) -> Result<(), ReadError> {
    let mut forks: Vec<_> = (0..workers).map_while(|_| parser.grammar.fork()).collect();
    let Some(own) = forks.pop().filter(|_| workers > 1) else {
        while !chunks.ended() {
            chunks.fill(&mut chunk)?;
            parser.feed(chunk.bytes(), chunk.last)?;
        }
        return Ok(());
    };
    let shared = Shared {
        input: Mutex::new(Input {
            chunks,
            given_out: 0,
        }),
        joining: Mutex::new(Joining {
            parser,
            joined: 0,
            outcome: Ok(()),
            stopped: false,
        }),
        turn: Condvar::new(),
    };
    thread::scope(|scope| {
        for grammar in forks {
            // If the system has no thread to spare, the others do its share.
            let _ = thread::Builder::new()
                .spawn_scoped(scope, || shared.work(grammar, Chunk::default()));
        }
        shared.work(own, chunk);
    });
    lock(&shared.joining).outcome.clone()
}

impl Shared<'_, '_> {
    fn work(&self, mut grammar: Box<dyn Grammar>, mut chunk: Chunk) {
        let _guard = StopOnPanic(self);
        let mut piece = Draft::default();
        while let Some((number, filled)) = self.next(&mut chunk) {
            let guess = filled.as_ref().ok().and_then(|()| {
                parser::parse(&mut *grammar, &mut piece, chunk.bytes(), 1, chunk.last).ok()
            });
            let waiting = |it: &mut Joining<'_>| it.joined != number && !it.stopped;
            let soon = eagerly(&self.joining, |it| !waiting(it));
            let turn = self.turn.wait_while(soon, waiting);
            let mut joining = turn.unwrap_or_else(PoisonError::into_inner);
            if joining.stopped {
                return;
            }
            let parser = &mut *joining.parser;
            let outcome = filled.and_then(|()| match guess {
                Some(reached) if parser.is_between_elements() && !piece.needs_context => {
                    parser.take(&mut piece, chunk.bytes(), &reached)
                }
                _ => parser.feed(chunk.bytes(), chunk.last),
            });
            joining.joined += 1;
            joining.stopped = outcome.is_err();
            joining.outcome = outcome;
            self.turn.notify_all();
            if joining.stopped {
                return;
            }
            drop(joining);
            piece.clear();
        }
    }

    /// Reads the next chunk, and gives its number.
    fn next(&self, chunk: &mut Chunk) -> Option<(usize, Result<(), ReadError>)> {
        let mut input = eagerly(&self.input, |_| true);
        if input.chunks.ended() {
            return None;
        }
        input.given_out += 1;
        Some((input.given_out - 1, input.chunks.fill(chunk)))
    }
}

struct StopOnPanic<'s, 'a, 'b>(&'s Shared<'a, 'b>);

impl Drop for StopOnPanic<'_, '_, '_> {
    fn drop(&mut self) {
        if thread::panicking() {
            lock(&self.0.joining).stopped = true;
            self.0.turn.notify_all();
        }
    }
}

/// Takes a lock, and for a short while tries for a moment at which it is `ready` without sleeping.
/// A wait here is usually shorter than it takes to wake an idle core.
fn eagerly<T>(mutex: &Mutex<T>, ready: impl Fn(&mut T) -> bool) -> MutexGuard<'_, T> {
    const PATIENCE: Duration = Duration::from_micros(300);
    let start = Instant::now();
    while start.elapsed() < PATIENCE {
        if let Ok(mut guard) = mutex.try_lock()
            && ready(&mut guard)
        {
            return guard;
        }
        thread::yield_now();
    }
    lock(mutex)
}

/// A panic under the lock reaches the caller through the scope, so poison adds nothing.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
