//! Scenarios in which a correct structure never waits for ever.
//!
//! A `recv` with no `send` to come rightly hangs. A real thread cannot be stopped, so such calls are
//! found by running the scenario on the spec, in every order, and are taken out.

use linpoint_checker::{Question, Waiting};

use super::generate::Size;
use super::plan::Plan;
use super::writer::HistoryWriter;
use crate::error::Error;
use crate::rng::Rng;
use crate::scenario::{Call, Phase, Scenario};

/// The nodes of one search. It is several times [`MOST_PLACES`], since each has a few states.
const BUDGET: usize = 8_000;
/// The most combinations of the threads' places in a scenario that is to be searched.
const MOST_PLACES: f64 = 1_024.0;
/// The scenarios, and the nodes of each, that are tried to learn whether a subject can hang at all.
const PROBES: usize = 40;
const PROBE_BUDGET: usize = 200;
/// Scenarios are made this many times before it is clear that no call can ever return.
const TRIES: usize = 200;

/// A thread, a phase, and a place among its calls there.
type Place = (usize, Phase, usize);

enum Deadlock {
    At(Vec<Place>),
    Never,
    Unknown,
}

impl Plan {
    /// Whether a sample of the subject's scenarios has one that can hang.
    pub(crate) fn can_hang(&self) -> bool {
        *self.can_hang.get_or_init(|| {
            let (mut rng, threads) = (Rng::new(0), self.workload.threads_at_first());
            let hangs = |probe: usize| {
                let size = Size {
                    threads: (2 + probe % 3).clamp(*threads.start(), *threads.end()),
                    calls: 1..=if probe % 4 == 3 { 24 } else { 2 },
                    fill: 2,
                    keys: None,
                    operations: self.definition.max_operations.min(128),
                };
                let scenario = self.workload.generate(&mut rng, &size);
                matches!(self.deadlock(&scenario, PROBE_BUDGET), Deadlock::At(_))
            };
            self.workload.has_waiting && (0..PROBES).any(hangs)
        })
    }

    /// The same, if that has been found out. It runs none of the user's code.
    pub(crate) fn is_known_to_hang(&self) -> bool {
        self.can_hang.get() == Some(&true)
    }

    /// Whether no order of this scenario's calls leaves a correct structure waiting.
    pub(crate) fn always_ends(&self, scenario: &Scenario) -> bool {
        matches!(self.deadlock(scenario, BUDGET), Deadlock::Never)
    }

    /// A scenario of at most this size that [always ends](Self::always_ends), unless it has too many
    /// threads to tell.
    pub(crate) fn generate_ending(&self, rng: &mut Rng, size: &Size) -> Result<Scenario, Error> {
        let longest = self.workload.longest_sequence() as f64;
        let most = (MOST_PLACES.powf(1.0 / size.threads as f64) - 1.0) / longest;
        let mut most = (most as usize).clamp(1, *size.calls.end().max(&1));
        for _ in 0..TRIES {
            let size = Size {
                calls: most.min(*size.calls.start())..=most,
                ..size.clone()
            };
            let mut scenario = self.workload.generate(rng, &size);
            let is_known = match self.deadlock(&scenario, BUDGET) {
                Deadlock::At(_) if self.workload.is_scripted() => {
                    let mistake = "the script can leave even a correct structure waiting for ever, \
                                   so only `explore` can run it";
                    return Err(Error::Subject(mistake.to_owned()));
                }
                Deadlock::At(_) => self.repair(&mut scenario, rng),
                deadlock => matches!(deadlock, Deadlock::Never),
            };
            let has_calls = scenario.parallel.iter().any(|own| !own.calls.is_empty());
            let is_fixed = self.workload.calls.is_some() || self.workload.is_scripted();
            if has_calls && (is_known || most == 1 || is_fixed) {
                return Ok(scenario);
            }
            most = if is_known { most } else { most.div_ceil(2) };
        }
        let mistake = "by the spec, every call of the subject would wait for ever";
        Err(Error::Subject(mistake.to_owned()))
    }

    /// Takes out the calls that can wait for ever, and tells whether it is sure to have found all.
    pub(crate) fn repair(&self, scenario: &mut Scenario, rng: &mut Rng) -> bool {
        // Each round takes out a call, so this ends.
        loop {
            let (thread, phase, index) = match self.deadlock(scenario, BUDGET) {
                Deadlock::At(places) => rng.pick(&places),
                deadlock => return matches!(deadlock, Deadlock::Never),
            };
            match phase {
                Phase::Setup => scenario.setup.calls.truncate(index),
                Phase::Parallel => drop(scenario.parallel[thread].calls.remove(index)),
                Phase::Drain => scenario.drain.calls.truncate(index),
            }
        }
    }

    /// The same for the set-up alone.
    pub(crate) fn repair_set_up(&self, scenario: &mut Scenario) {
        let mut alone = scenario.clone();
        alone.lists().skip(1).for_each(Vec::clear);
        self.repair(&mut alone, &mut Rng::new(0));
        scenario.setup = alone.setup;
    }

    fn deadlock(&self, scenario: &Scenario, budget: usize) -> Deadlock {
        let mut writer = HistoryWriter::new(self, scenario, false);
        let (mut places, mut skips) = (Vec::new(), Vec::new());
        for (time, phase) in (0..).zip([Phase::Setup, Phase::Parallel, Phase::Drain]) {
            for thread in 0..scenario.threads() {
                for (index, &call) in scenario.calls(thread, phase).iter().enumerate() {
                    let operations = &self.definition.sequences[call.sequence as usize].operations;
                    for (position, operation) in operations.iter().enumerate() {
                        // Waiting hardly ever depends on values, and equal ones make few states.
                        writer.plan(thread, Call { value: 1, ..call }, position, time);
                        let may_give_up = operation.is_try || operation.polling(call).cancels;
                        skips.push(usize::from(may_give_up) * (operations.len() - position));
                        places.push((thread, phase, index));
                    }
                }
            }
        }
        let question = Question::CanDeadlock(&skips);
        match self.ask(scenario, &writer.finish(), question, budget) {
            Ok(Waiting::Possible(calls)) => {
                Deadlock::At(calls.into_iter().map(|call| places[call]).collect())
            }
            Ok(Waiting::Unknown) => Deadlock::Unknown,
            // The check of the first round reports the error.
            Ok(Waiting::Impossible) | Err(_) => Deadlock::Never,
        }
    }
}
