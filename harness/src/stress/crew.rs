//! The workers of a stress run, and the supervisor that outlives them if they hang.
//!
//! Worker 0 is the leader: between rounds it checks the last and publishes the next. The caller's
//! thread only supervises, so it takes no core from the workers and never enters the subject.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use linpoint_histories::{Clock, Stamper};

use super::gate::Gate;
use super::jitter::Pauses;
use super::leader::{self, Leader};
use super::{Jitter, Stress};
use crate::log::{Log, Pen, Stamps};
use crate::plan::Plan;
use crate::recording::Recording;
use crate::rng::Rng;
use crate::run::{Ending, Evidence, Tally};
use crate::scenario::{Phase, Scenario};
use crate::subject::definition::{Handle, Instance};
use crate::watchdog::{Roster, TICK, Watchdog};
use crate::{Error, panics};

/// How long a worker with a core to itself spins before it sleeps: longer than most checks.
const SPIN: Duration = Duration::from_micros(500);
/// How long a worker waits at the start line for another to get a core.
const START_LINE: Duration = Duration::from_millis(1);
/// The same, where the core that it spins on is one that others need.
const CROWDED_START_LINE: Duration = Duration::from_micros(50);

pub(super) struct Round {
    pub(super) scenario: Arc<Scenario>,
    pub(super) instance: Instance,
    /// The source of the pauses, in a jitter round.
    pub(super) jitter: Option<Rng>,
    pub(super) stamper: Stamper,
}

/// What the leader shares. Logs are cleared only under this lock, so they always match the round.
#[derive(Default)]
pub(super) struct Board {
    pub(super) round: Option<Arc<Round>>,
    pub(super) tally: Tally,
}

enum News {
    Finished(Box<Result<Evidence, Error>>),
    Panicked(Option<usize>, String),
}

pub(super) struct Crew {
    pub(super) plan: Plan,
    pub(super) jittery: Plan,
    pub(super) settings: Stress,
    pub(super) threads: usize,
    cores: usize,
    pub(super) logs: Vec<Log>,
    /// When each thread began and ended its part, if the clock does not tell.
    pub(super) spans: Vec<[AtomicU64; 2]>,
    epoch: Instant,
    board: Mutex<Board>,
    /// Set while the leader is in the checker, which has its own limits.
    pub(super) checking: AtomicBool,
    pub(super) published: Gate,
    set_up: Gate,
    start_line: Gate,
    finished: Gate,
    roster: Roster,
}

impl Crew {
    pub(super) fn new(
        plan: Plan,
        jittery: Plan,
        settings: Stress,
        threads: usize,
        cores: usize,
    ) -> Self {
        let longest = leader::longest_round(&plan, threads) + plan.workload.longest_sequence();
        Self {
            logs: (0..threads).map(|_| Log::new(longest)).collect(),
            spans: (0..threads).map(|_| Default::default()).collect(),
            plan,
            jittery,
            settings,
            threads,
            cores,
            epoch: Instant::now(),
            board: Mutex::default(),
            checking: AtomicBool::new(false),
            published: Gate::default(),
            set_up: Gate::default(),
            start_line: Gate::default(),
            finished: Gate::default(),
            roster: Roster::default(),
        }
    }

    pub(super) fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts the workers, and waits until they finish, panic or hang.
    pub(super) fn supervise(
        self: &Arc<Self>,
        seed: u64,
        patience: Duration,
    ) -> Result<(Tally, Evidence), Error> {
        let (sender, news) = mpsc::channel();
        let started = (0..self.threads).rev().try_for_each(|worker| {
            let (crew, sender) = (Arc::clone(self), sender.clone());
            let builder = thread::Builder::new().name(format!("linpoint-{worker}"));
            let work = move || crew.work(worker, seed, &sender);
            builder.spawn(work).map(drop).map_err(Error::Spawn)
        });
        let evidence = started.and_then(|()| self.watch(&news, patience));
        self.disband();
        let mut board = self.board();
        // After a failure the structure may be corrupt, and dropping it could hang or crash.
        std::mem::forget(board.round.take());
        Ok((board.tally, evidence?))
    }

    fn watch(&self, news: &Receiver<News>, patience: Duration) -> Result<Evidence, Error> {
        let mut watchdog = Watchdog::new(&self.roster, patience);
        let ending = loop {
            match news.recv_timeout(TICK) {
                Ok(News::Finished(evidence)) => return *evidence,
                Ok(News::Panicked(thread, message)) => break Ending::Panicked(thread, message),
                Err(_) => {}
            }
            if let Some(time) = watchdog.look(self.progress()) {
                let seconds = time.as_secs_f64();
                break Ending::Stuck(format!("no operation returned for {seconds:.1} s"));
            }
            if watchdog.is_waiting() && self.settings.cancel.load(Relaxed) {
                break Ending::interrupted();
            }
        };
        self.disband();
        let board = self.board();
        let nothing = Arc::default();
        let scenario = board.round.as_ref().map_or(&nothing, |r| &r.scenario);
        let recording = Recording::new(&self.plan, scenario, &self.logs);
        Ok(recording.evidence(ending))
    }

    /// A number that changes whenever anything happens, unless the checker is at work.
    fn progress(&self) -> Option<u64> {
        let events: usize = self.logs.iter().map(Log::events).sum();
        let progress = (self.published.count() << 32).wrapping_add(events as u64);
        (!self.checking.load(SeqCst)).then_some(progress)
    }

    fn disband(&self) {
        for gate in [&self.published, &self.set_up, &self.finished] {
            gate.destroy();
        }
    }

    fn work(&self, worker: usize, seed: u64, news: &Sender<News>) {
        panics::silence_this_thread();
        self.roster.enrol();
        let mut seat = Seat {
            crew: self,
            worker,
            rounds: 0,
            thread: None,
            handle: None,
        };
        let ended = panics::catch(|| match worker {
            0 => Leader::new(self, seed).lead(&mut seat),
            _ => seat.follow(),
        });
        std::mem::forget(seat.handle);
        // The supervisor has gone if it has already heard of a failure.
        let _ = match ended {
            Ok(None) => return,
            Ok(Some(evidence)) => news.send(News::Finished(Box::new(evidence))),
            Err(message) => news.send(News::Panicked(seat.thread, message)),
        };
    }

    fn spin(&self) -> Duration {
        if self.is_crowded() {
            Duration::ZERO
        } else {
            SPIN
        }
    }

    fn is_crowded(&self) -> bool {
        self.threads > self.cores
    }
}

/// One worker's place in the crew.
pub(super) struct Seat<'a> {
    crew: &'a Crew,
    worker: usize,
    rounds: u64,
    /// The scenario's thread that it is playing.
    thread: Option<usize>,
    /// Its handle from the last round. Dropping one could disconnect a channel that is being
    /// drained, or crash in a structure that the check is about to find corrupt, so it waits here.
    handle: Option<Handle>,
}

impl Seat<'_> {
    fn follow<T>(&mut self) -> Option<T> {
        loop {
            self.play()?;
        }
    }

    /// Plays the next round. The leader's call returns once all have finished. Gives `None` if
    /// the crew was disbanded.
    pub(super) fn play(&mut self) -> Option<()> {
        let crew = self.crew;
        self.rounds += 1;
        crew.published.wait_for(self.rounds, crew.spin())?;
        self.handle = None;
        let round = crew.board().round.clone();
        let all_finished = self.rounds * crew.threads as u64;
        if let Some(round) = round {
            self.play_part(&round, all_finished)
        } else {
            // The last round only drops the structure, so that a panic or a hang there is seen.
            crew.finished.advance();
            crew.finished.wait_for(all_finished, crew.spin())
        }
    }

    fn play_part(&mut self, round: &Round, all_finished: u64) -> Option<()> {
        let (crew, scenario) = (self.crew, &*round.scenario);
        let thread = (self.worker + scenario.drain.thread) % crew.threads;
        self.thread = Some(thread);
        let plan = if round.jitter.is_some() {
            &crew.jittery
        } else {
            &crew.plan
        };
        let mut player = plan.player(scenario, &round.instance, thread);
        let mut pen = Pen::new(&crew.logs[thread], Stamps::Clock(&round.stamper));
        if thread == scenario.setup.thread {
            player.play(Phase::Setup, &mut pen, &mut ());
            crew.set_up.advance();
        }
        crew.set_up.wait_for(self.rounds, crew.spin())?;
        let note_time = |end: usize| {
            if crew.settings.clock == Clock::ProgramOrder {
                let now = crew.epoch.elapsed().as_nanos() as u64;
                crew.spans[thread][end].store(now, Relaxed);
            }
        };
        self.line_up();
        note_time(0);
        match round.jitter {
            Some(rng) => Pauses::new(rng, thread, crew.is_crowded())
                .during(|| player.play(Phase::Parallel, &mut pen, &mut Jitter)),
            None => player.play(Phase::Parallel, &mut pen, &mut ()),
        }
        note_time(1);
        drop(pen);
        crew.finished.advance();
        if self.worker == 0 {
            crew.finished.wait_for(all_finished, crew.spin())?;
            let mut pen = Pen::new(&crew.logs[thread], Stamps::Clock(&round.stamper));
            player.play(Phase::Drain, &mut pen, &mut ());
        }
        (self.handle, self.thread) = (Some(player.handle), None);
        Some(())
    }

    /// Waits a little for as many workers as there are cores, so that they start within a cache
    /// miss of each other.
    fn line_up(&self) {
        let crew = self.crew;
        let (threads, cores) = (crew.threads as u64, crew.cores as u64);
        let earlier_rounds = (self.rounds - 1) * threads;
        let place = crew.start_line.advance() - earlier_rounds;
        let last_of_heat = place.next_multiple_of(cores).min(threads);
        let limit = if crew.is_crowded() {
            CROWDED_START_LINE
        } else {
            START_LINE
        };
        crew.start_line
            .spin_for(earlier_rounds + last_of_heat, limit);
    }
}
