//! Saving an execution, and running a saved one again.

use std::sync::Arc;

use super::executor::Executor;
use super::search::Search;
use super::strategy::Strategy;
use crate::error::Error;
use crate::replay::{File, Replay, VERSION};
use crate::round::plan::Plan;
use crate::scenario::Scenario;
use crate::supervisor::search::MOST_OPERATIONS;

/// The most steps that are kept to tell whether the code has changed. A shrunk failure has far
/// fewer, and a stuck one would otherwise fill the file with one loop.
const MOST_STEPS: usize = 500;

fn sequence_names(plan: &Plan) -> Vec<String> {
    let sequences = plan.definition.sequences.iter();
    sequences.map(|s| s.name().to_owned()).collect()
}

impl<E: Executor> Search<E> {
    /// Saves the last execution.
    pub(super) fn save(&self, seed: u64) -> Replay {
        let case = self.test_case();
        let runs = case.turns.chunk_by(|a, b| a.thread == b.thread);
        let steps = self.executor.steps().take(MOST_STEPS);
        let steps = steps.map(|(thread, word)| format!("{thread} {word}"));
        let stale = case.turns.iter().map(|turn| turn.age).enumerate();
        Replay(Box::new(File {
            version: VERSION,
            subject: self.plan().name.clone(),
            seed,
            verdict: case.verdict.to_string(),
            sequences: sequence_names(self.plan()),
            scenario: Scenario::clone(&case.scenario),
            schedule: runs.map(|run| (run[0].thread, run.len() as u32)).collect(),
            freeze: case.freeze,
            steps: steps.collect(),
            stale: stale.filter(|&(_, age)| age > 0).collect(),
            instrumented: None,
            call: None,
        }))
    }

    /// Makes `replay` the last execution, unless the subject has changed.
    pub(super) fn replay(&mut self, replay: &Replay) -> Result<(), Error> {
        let (saved, plan) = (&*replay.0, self.plan());
        let stale = |change: String| Err(Error::StaleReplay(change));
        let sequences = sequence_names(plan);
        if !sequences.starts_with(&saved.sequences) {
            let (then, now) = (saved.sequences.join(", "), sequences.join(", "));
            return stale(format!("the operations were {then}, and are now {now}"));
        }
        if !plan.workload.is_sound(&saved.scenario)
            || plan.workload.operations(&saved.scenario) > MOST_OPERATIONS
        {
            return stale("the subject does not allow its threads, capacity or calls".to_owned());
        }
        let runs = saved.schedule.iter();
        let turns = runs.flat_map(|&(thread, steps)| std::iter::repeat_n(thread, steps as usize));
        let mut turns: Vec<(usize, u8)> = turns.map(|thread| (thread, 0)).collect();
        saved
            .stale
            .iter()
            .for_each(|&(turn, age)| turns[turn].1 = age);
        let scenario = Arc::new(saved.scenario.clone());
        self.execute(
            &scenario,
            &mut Strategy::follow_with_ages(turns),
            saved.freeze,
        )?;
        let now = self.save(saved.seed).0;
        let steps = 0..saved.steps.len().max(now.steps.len());
        if let Some(step) = steps
            .into_iter()
            .find(|&i| saved.steps.get(i) != now.steps.get(i))
        {
            let [then, now] = [saved, &*now].map(|file| match file.steps.get(step) {
                Some(step) => format!("thread {}", step.replacen(' ', "'s ", 1)),
                None => "the end".to_owned(),
            });
            return stale(format!(
                "after {step} steps came {then}, and now comes {now}"
            ));
        }
        if now.schedule != saved.schedule {
            return stale("the threads no longer take the same number of steps".to_owned());
        }
        if now.verdict != saved.verdict {
            let (then, now) = (&saved.verdict, &now.verdict);
            return stale(format!("the same steps were {then}, and are now {now}"));
        }
        Ok(())
    }
}
