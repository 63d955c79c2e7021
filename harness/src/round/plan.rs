//! A subject that has been looked over and is ready to run.

use std::ops::RangeInclusive;
use std::sync::Arc;

use linpoint_checker::{Consistency, Model};

use super::workload::Workload;
use crate::error::Error;
use crate::scenario::Scenario;
use crate::subject::AnySubject;
use crate::subject::definition::{Definition, Instance};

#[derive(Clone)]
pub(crate) struct Plan {
    pub(crate) name: String,
    pub(crate) definition: Arc<Definition>,
    pub(crate) workload: Workload,
    pub(crate) consistency: Consistency,
    /// Without the capacity, which differs from round to round.
    model: Option<Model>,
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
        })
    }

    pub(crate) fn model(&self, scenario: &Scenario) -> Option<Model> {
        self.model_with(
            self.workload
                .capacity(scenario)
                .map(|capacity| capacity as u64),
        )
    }

    pub(crate) fn model_with(&self, capacity: Option<u64>) -> Option<Model> {
        let model = self.model.clone()?;
        Some(match capacity {
            Some(capacity) => model.with_capacity(capacity),
            None => model,
        })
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
        let (fewest, allowed) = self.workload.threads().into_inner();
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
        (self.definition.build)(self.workload.shape(scenario))
    }
}
