//! Runs a small scenario under loom, and records each execution.

use std::sync::Arc;

use linpoint_checker::{CheckError, Checker, Consistency, Outcome, Verdict};
use linpoint_histories::{Clock, History, Recorder, ThreadRecorder};
use loom::sync::atomic::{AtomicUsize, Ordering};
use serde_json::Value;

/// One thread's record of its operations.
pub(crate) struct Log {
    recorder: ThreadRecorder,
    /// The recorder's own counter is hidden from loom. This one ticks with it, so that loom knows
    /// that an operation which returned happens before one that is called later.
    clock: Option<Arc<AtomicUsize>>,
}

impl Log {
    pub(crate) fn record<R: Into<Value>>(
        &mut self,
        name: &str,
        arg: impl Into<Value>,
        operation: impl FnOnce() -> R,
    ) {
        let tick = || {
            self.clock
                .as_ref()
                .map(|clock| clock.fetch_add(1, Ordering::AcqRel))
        };
        let arg = arg.into();
        let planned = self.recorder.operation(name);
        let planned = if arg.is_null() {
            planned
        } else {
            planned.arg(arg)
        };
        tick();
        let call = planned.call();
        let result = operation().into();
        tick();
        call.returned(&result);
    }
}

/// A structure, with what a script needs to drive it.
pub(crate) struct Subject<S> {
    pub(crate) build: fn() -> S,
    /// Runs one word of a script: its letter, and its number or else 0.
    pub(crate) apply: fn(&S, &mut Log, char, u64),
    pub(crate) judge: fn(&Checker, &History) -> Result<Outcome, CheckError>,
}

impl<S: Send + Sync + 'static> Subject<S> {
    /// Tries every execution of `script` with at most this many preemptions.
    ///
    /// A script is `SET-UP; THREAD | THREAD ...; FINALE`, and each part is words such as `+1 -`.
    pub(crate) fn check(&self, preemptions: usize, script: &'static str) -> &Self {
        self.check_for(Consistency::Linearizable, preemptions, script)
    }

    /// For sequential consistency there is no clock, whose ticks would hide store buffering. Such a
    /// script should have no set-up or finale, which only the clock orders.
    pub(crate) fn check_for(
        &self,
        consistency: Consistency,
        preemptions: usize,
        script: &'static str,
    ) -> &Self {
        let timed = consistency == Consistency::Linearizable;
        let &Self {
            build,
            apply,
            judge,
        } = self;
        let [set_up, threads, finale] = Vec::from_iter(script.split(';'))[..] else {
            panic!("a script has three parts: {script}");
        };
        let checker = Checker::new().consistency(consistency).single_threaded();
        let mut model = loom::model::Builder::new();
        model.preemption_bound.get_or_insert(preemptions);
        model.max_branches = 100_000;
        model.check(move || {
            let recorder = Recorder::with_clock("", Clock::Counter);
            let (structure, clock) = (Arc::new(build()), Arc::new(AtomicUsize::new(0)));
            let part = |words: &'static str| {
                let structure = Arc::clone(&structure);
                let mut log = Log {
                    recorder: recorder.thread(),
                    clock: timed.then(|| Arc::clone(&clock)),
                };
                move || {
                    for (letter, number) in words.split_whitespace().map(|word| word.split_at(1)) {
                        apply(
                            &structure,
                            &mut log,
                            letter.parse().unwrap(),
                            number.parse().unwrap_or(0),
                        );
                    }
                }
            };
            part(set_up)();
            let mut threads = threads.split('|').map(part);
            let mut first = threads.next().unwrap();
            let others = Vec::from_iter(threads.map(loom::thread::spawn));
            first();
            drop(first);
            others.into_iter().for_each(|thread| thread.join().unwrap());
            part(finale)();

            let history = recorder.finish().unwrap();
            match judge(&checker, &history).unwrap().verdict {
                Verdict::Valid(_) => {}
                verdict => panic!("illegal history: {script}\n{verdict:?}\n{history:?}"),
            }
        });
        self
    }
}
