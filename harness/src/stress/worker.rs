//! What each worker does in a round.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use linpoint_histories::Clock;

use super::jitter::{Jitter, Pauses};
use super::pool::{Round, WorkerPool};
use crate::log::{LogWriter, Stamps};
use crate::round::client::Client;
use crate::scenario::Phase;
use crate::subject::definition::Handle;

/// How long a worker waits at the start of a round for another to get a core. Any longer, and
/// the other has lost its time slice, so waiting would cost more than a round with no overlap.
const START_WAIT: Duration = Duration::from_millis(1);
/// The same, where the core that it spins on is one that others need.
const CROWDED_START_WAIT: Duration = Duration::from_micros(50);

/// One OS thread of the pool.
pub(super) struct Worker<'a> {
    pool: &'a WorkerPool,
    number: usize,
    rounds: u64,
    /// The scenario's thread that it is running.
    pub(super) thread: Option<usize>,
    /// Its handle from the last round. Dropping one could disconnect a channel that is being
    /// drained, or crash in a structure that the check is about to find corrupt, so it waits here.
    pub(super) handle: Option<Handle>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(pool: &'a WorkerPool, number: usize) -> Self {
        Self {
            pool,
            number,
            rounds: 0,
            thread: None,
            handle: None,
        }
    }

    /// Runs rounds until the pool is shut down.
    pub(super) fn follow<T>(&mut self) -> Option<T> {
        loop {
            self.run_round()?;
        }
    }

    /// Runs the next round. The leader's call returns once all have finished. Gives `None` if
    /// the pool was shut down.
    pub(super) fn run_round(&mut self) -> Option<()> {
        let pool = self.pool;
        self.rounds += 1;
        pool.published.wait_for(self.rounds, pool.spin())?;
        self.handle = None;
        let round = pool.status().round.clone();
        let all_finished = self.rounds * pool.threads as u64;
        if let Some(round) = round {
            self.run_thread(&round, all_finished)
        } else {
            // This round only drops the handles.
            if self.number == 0 {
                pool.set_up.advance();
            }
            pool.start.advance();
            pool.finished.advance();
            pool.finished.wait_for(all_finished, pool.spin())
        }
    }

    fn run_thread(&mut self, round: &Round, all_finished: u64) -> Option<()> {
        let (pool, scenario) = (self.pool, &*round.scenario);
        // The leader takes the thread that drains, so it can check with no further barrier.
        let thread = (self.number + scenario.drain.thread) % pool.threads;
        self.thread = Some(thread);
        let plan = if round.jitter.is_some() {
            &pool.jittery
        } else {
            &pool.plan
        };
        let mut client = Client::new(plan, scenario, &round.instance, thread);
        let mut writer = LogWriter::new(&pool.logs[thread], Stamps::Clock(&round.stamper));
        if thread == scenario.setup.thread {
            client.run(Phase::Setup, &mut writer, &mut ());
            pool.set_up.advance();
        }
        pool.set_up.wait_for(self.rounds, pool.spin())?;
        let note_time = |end: usize| {
            if pool.settings.clock == Clock::ProgramOrder {
                let now = pool.epoch.elapsed().as_nanos() as u64;
                pool.spans[thread][end].store(now, Relaxed);
            }
        };
        self.start_together();
        note_time(0);
        match round.jitter {
            Some(rng) => Pauses::new(rng, thread, pool.is_crowded())
                .during(|| client.run(Phase::Parallel, &mut writer, &mut Jitter)),
            None => client.run(Phase::Parallel, &mut writer, &mut ()),
        }
        note_time(1);
        drop(writer);
        pool.finished.advance();
        if self.number == 0 {
            pool.finished.wait_for(all_finished, pool.spin())?;
            let mut writer = LogWriter::new(&pool.logs[thread], Stamps::Clock(&round.stamper));
            client.run(Phase::Drain, &mut writer, &mut ());
        }
        (self.handle, self.thread) = (Some(client.handle), None);
        Some(())
    }

    /// Waits a little for as many workers as there are cores, so that they start within a cache
    /// miss of each other.
    fn start_together(&self) {
        let pool = self.pool;
        let (threads, cores) = (pool.threads as u64, pool.settings.cores as u64);
        let earlier_rounds = (self.rounds - 1) * threads;
        let place = pool.start.advance() - earlier_rounds;
        let last_of_group = place.next_multiple_of(cores).min(threads);
        let limit = if pool.is_crowded() {
            CROWDED_START_WAIT
        } else {
            START_WAIT
        };
        pool.start.spin_for(earlier_rounds + last_of_group, limit);
    }
}
