//! A subject that has been looked over and is ready to run.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use linpoint_checker::{CheckError, Checker, Consistency, Model, Outcome, Question, Waiting};
use linpoint_histories::Header;

use super::workload::Workload;
use crate::error::Error;
use crate::scenario::{Call, Scenario};
use crate::subject::AnySubject;
use crate::subject::definition::{Calls, Definition, End, Instance, Operation, SubjectSpec};
use crate::tracked::Tracker;

#[derive(Clone)]
pub(crate) struct Plan {
    pub(crate) name: String,
    pub(crate) definition: Arc<Definition>,
    pub(crate) workload: Workload,
    pub(crate) consistency: Consistency,
    /// Without the capacity, which differs from round to round.
    model: Option<Model>,
    pub(crate) tracker: Arc<Tracker>,
    /// It is found out on a supervised thread, because that runs the user's spec.
    pub(super) can_hang: OnceLock<bool>,
}

impl Plan {
    pub(crate) fn new(subject: &AnySubject) -> Result<Self, Error> {
        let definition = Arc::clone(&subject.definition);
        let test = std::thread::current();
        let test = test.name().filter(|&name| name != "main");
        let name = subject.name.as_deref().or(test).or(subject.model());
        let model = subject.model().map(Model::named).transpose();
        let model = model.map_err(|error| Error::Subject(error.to_string()))?;
        Ok(Self {
            name: name.unwrap_or("the subject").to_owned(),
            workload: Workload::of(&definition).map_err(Error::Subject)?,
            consistency: definition.consistency,
            model: match &definition.init {
                Some(init) => model.map(|model| model.with_init(init.clone())),
                None => model,
            },
            definition,
            tracker: Arc::new(Tracker::new()),
            can_hang: OnceLock::new(),
        })
    }

    pub(crate) fn model(&self, scenario: &Scenario) -> Option<Model> {
        let mut model = self.model.clone()?;
        if let Some(capacity) = self.workload.capacity(scenario) {
            model = model.with_capacity(capacity as u64);
        }
        if self.workload.has_drops() {
            // An end that no role is known to hold is never dropped.
            let [senders, receivers] =
                [End::Sender, End::Receiver].map(|end| self.holders(scenario, end).max(1));
            model =
                model.with_init(serde_json::json!({"senders": senders, "receivers": receivers}));
        }
        Some(model)
    }

    /// The model of a round whose history has this header.
    pub(crate) fn model_of(&self, header: &Header) -> Option<Model> {
        let model = (header.capacity.into_iter()).fold(self.model.clone()?, Model::with_capacity);
        Some(header.init.iter().cloned().fold(model, Model::with_init))
    }

    /// How many threads hold this end of a channel.
    pub(super) fn holders(&self, scenario: &Scenario, end: End) -> usize {
        let roles = scenario
            .parallel
            .iter()
            .map(|own| &self.definition.roles[own.role]);
        roles.filter(|role| role.end == Some(end)).count()
    }

    #[inline]
    pub(super) fn operation(&self, call: Call, position: usize) -> &Operation {
        &self.definition.sequences[call.sequence as usize].operations[position]
    }

    pub(super) fn check(
        &self,
        scenario: &Scenario,
        checker: &Checker,
        calls: &Calls<'_>,
    ) -> Result<Outcome, CheckError> {
        match (&self.definition.spec, self.model(scenario)) {
            (SubjectSpec::Own(spec), _) => {
                spec.check(checker, calls, self.workload.shape(scenario))
            }
            (_, model) => checker.check(&calls.history, &model.expect("the plan has it")),
        }
    }

    pub(super) fn ask(
        &self,
        scenario: &Scenario,
        calls: &Calls<'_>,
        question: Question<'_>,
        budget: usize,
    ) -> Result<Waiting, CheckError> {
        let checker = Checker::new().consistency(self.consistency);
        let shape = self.workload.shape(scenario);
        match (&self.definition.spec, self.model(scenario)) {
            (SubjectSpec::Own(spec), _) => spec.ask(&checker, calls, shape, question, budget),
            (_, model) => {
                let model = model.expect("the plan has it");
                checker.ask(&calls.history, &model, question, budget)
            }
        }
    }

    /// The thread counts that a run may use: the one `asked` for, or else all that the subject
    /// allows within `usual`, or else the nearest. The engine can run no more than `most`.
    pub(crate) fn threads(
        &self,
        asked: Option<usize>,
        usual: RangeInclusive<usize>,
        most: usize,
    ) -> Result<RangeInclusive<usize>, Error> {
        let affordable = self.definition.max_operations / self.workload.longest_sequence();
        let (fewest, allowed) = self.workload.threads_at_first().into_inner();
        let most = allowed.min(most).min(affordable);
        let nearest = |&threads: &usize| threads.min(most).max(fewest);
        let (low, high) = match asked {
            Some(threads) => (threads, threads),
            None => (nearest(usual.start()), nearest(usual.end())),
        };
        if fewest <= low && high <= most {
            return Ok(low..=high);
        }
        Err(Error::Threads {
            subject: self.name.clone(),
            allowed: match most {
                _ if most < fewest => format!("at least {fewest} threads, but at most {most} fit"),
                1 => "exactly 1 thread".to_owned(),
                _ if most == fewest => format!("exactly {most} threads"),
                _ => format!("{fewest} to {most} threads"),
            },
            given: high,
        })
    }

    pub(crate) fn build(&self, scenario: &Scenario) -> Instance {
        self.tracker.begin_round();
        self.tracker.enter();
        (self.definition.build)(self.workload.shape(scenario))
    }

    /// Whether [`tear_down`](Self::tear_down) has anything to check.
    pub(crate) fn checks_the_end(&self) -> bool {
        self.tracker.is_used() || !self.definition.invariants.is_empty()
    }

    /// Drops a structure whose handles are gone, and panics if it breaks an invariant or has leaked.
    pub(crate) fn tear_down(&self, instance: Instance) {
        // One that breaks an invariant may not survive being dropped.
        let instance = std::mem::ManuallyDrop::new(instance);
        (self.definition.invariants.iter()).for_each(|check| check(&instance));
        drop(std::mem::ManuallyDrop::into_inner(instance));
        self.tracker.assert_no_leak();
    }
}
