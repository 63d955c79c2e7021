//! Recording the calls and returns of running threads.

use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Serialize;

use crate::builder::Builder;
use crate::clock::{Clock, Stamper};
use crate::history::History;
use crate::record::{Name, Record, Thread};
use crate::value::Value;
use crate::well_formed::BuildError;

/// Why a recording gave no history.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RecordError {
    /// Some [`ThreadRecorder`]s still exist, and a history without their operations could look wrong.
    #[error("{0} thread recorders are still in use: drop them, or join their threads, first")]
    StillRecording(usize),
    /// An argument, a result, a key or an object could not be made into JSON.
    #[error("a recorded value is not JSON: {0}")]
    Value(String),
    /// The clock ran backwards.
    #[error(transparent)]
    Clock(#[from] BuildError),
}

#[derive(Debug)]
struct Shared {
    stamper: Stamper,
    collected: Mutex<Collected>,
}

#[derive(Debug, Default)]
struct Collected {
    threads: u32,
    /// What each dropped thread recorder held, by thread.
    finished: Vec<(u32, Builder, Option<RecordError>)>,
}

impl Shared {
    fn collected(&self) -> MutexGuard<'_, Collected> {
        self.collected
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// Records what threads do to a shared object, for the checker to judge.
///
/// Each thread writes to a buffer of its own. Between the two stamps of an operation nothing is
/// locked, allocated or formatted.
///
/// ```
/// use std::collections::VecDeque;
/// use std::sync::Mutex;
///
/// use linpoint_histories::Recorder;
///
/// let queue = Mutex::new(VecDeque::new());
/// let recorder = Recorder::new("queue");
/// std::thread::scope(|scope| {
///     for value in 0..2 {
///         let (mut thread, queue) = (recorder.thread(), &queue);
///         scope.spawn(move || {
///             thread.record("enqueue", value, || queue.lock().unwrap().push_back(value));
///             thread.record("dequeue", (), || queue.lock().unwrap().pop_front());
///         });
///     }
/// });
/// assert_eq!(recorder.finish()?.len(), 4);
/// # Ok::<(), linpoint_histories::RecordError>(())
/// ```
#[derive(Debug)]
pub struct Recorder {
    shared: Arc<Shared>,
    model: String,
}

impl Recorder {
    /// A recorder for a history of this model, on the default [`Clock`].
    pub fn new(model: &str) -> Recorder {
        Recorder::with_clock(model, Clock::default())
    }

    /// A recorder on this clock.
    pub fn with_clock(model: &str, clock: Clock) -> Recorder {
        let shared = Shared {
            stamper: Stamper::new(clock),
            collected: Mutex::default(),
        };
        Recorder {
            shared: Arc::new(shared),
            model: model.to_owned(),
        }
    }

    /// The recorder of one more thread or task. They are numbered from 0.
    pub fn thread(&self) -> ThreadRecorder {
        const FIRST_ROOM: usize = 1024;
        let number = {
            let mut collected = self.shared.collected();
            collected.threads += 1;
            collected.threads - 1
        };
        let mut builder = History::builder();
        builder.allow_calls_after_pending();
        builder.reserve(FIRST_ROOM);
        ThreadRecorder {
            shared: Arc::clone(&self.shared),
            number,
            thread: builder.thread(number.into()),
            builder,
            error: None,
        }
    }

    /// The history, with its operations in the order of their calls.
    ///
    /// # Errors
    ///
    /// If a [`ThreadRecorder`] has not been dropped, or a value could not be made into JSON.
    pub fn finish(self) -> Result<History, RecordError> {
        let Collected {
            threads,
            mut finished,
        } = mem::take(&mut *self.shared.collected());
        if finished.len() < threads as usize {
            return Err(RecordError::StillRecording(
                threads as usize - finished.len(),
            ));
        }
        finished.sort_by_key(|(number, ..)| *number);
        let mut all = History::builder();
        all.reserve(finished.iter().map(|(_, own, _)| own.history.len()).sum());
        for (_, mut own, error) in finished {
            error.map_or(Ok(()), Err)?;
            all.absorb(&mut own, 0);
        }
        all.records_mut().sort_by_key(|record| record.call);
        let header = all.header_mut();
        header.model = Some(self.model);
        header
            .run
            .insert("clock".into(), self.shared.stamper.clock().name().into());
        Ok(all.finish()?)
    }
}

/// Records the operations of one thread or task, and hands them over when it is dropped.
///
/// Values are anything that `serde` can serialize. `()` is no value, and `None` is `null`. An
/// operation that panics, or whose [`Call`] is dropped, stays pending.
#[derive(Debug)]
pub struct ThreadRecorder {
    shared: Arc<Shared>,
    number: u32,
    thread: Thread,
    builder: Builder,
    error: Option<RecordError>,
}

impl ThreadRecorder {
    /// Makes room for this many more operations, so that the buffer need not grow during the run.
    pub fn reserve(&mut self, operations: usize) {
        self.builder.reserve(operations);
    }

    /// Runs `operation` between two stamps, and records it with its result.
    pub fn record<R: Serialize>(
        &mut self,
        name: &str,
        arg: impl Serialize,
        operation: impl FnOnce() -> R,
    ) -> R {
        self.operation(name).arg(arg).run(operation)
    }

    /// Starts to describe an operation that has a key or an object, or that may never return.
    ///
    /// ```
    /// # let recorder = linpoint_histories::Recorder::new("kv");
    /// # let mut thread = recorder.thread();
    /// # let send_get = |_| Ok::<u32, ()>(7);
    /// let call = thread.operation("get").key("x").call();
    /// match send_get("x") {
    ///     Ok(value) => call.returned(&value),
    ///     Err(_timeout) => drop(call), // It may yet take effect, so it stays pending.
    /// }
    /// ```
    pub fn operation(&mut self, name: &str) -> Planned<'_> {
        let name = self.builder.name(name);
        Planned {
            recorder: self,
            name,
            object: None,
            key: None,
            arg: None,
        }
    }

    fn value<T: Serialize + ?Sized>(&mut self, value: &T) -> Option<Value> {
        match serde_json::to_value(value) {
            // `()` and `None` both serialize as null, and only `()` has no size.
            Ok(serde_json::Value::Null) if size_of_val(value) == 0 => None,
            Ok(json) => Some(self.builder.values_mut().intern(&json)),
            Err(cause) => {
                self.error
                    .get_or_insert(RecordError::Value(cause.to_string()));
                None
            }
        }
    }
}

impl Drop for ThreadRecorder {
    fn drop(&mut self) {
        let own = (self.number, mem::take(&mut self.builder), self.error.take());
        self.shared.collected().finished.push(own);
    }
}

/// An operation that is about to be called, from [`ThreadRecorder::operation`].
#[derive(Debug)]
#[must_use = "nothing is recorded until `run` or `call`"]
pub struct Planned<'r> {
    recorder: &'r mut ThreadRecorder,
    name: Name,
    object: Option<Value>,
    key: Option<Value>,
    arg: Option<Value>,
}

impl<'r> Planned<'r> {
    /// Names the object that it acts on, by an integer or a string.
    pub fn object(mut self, object: impl Serialize) -> Self {
        self.object = self.recorder.value(&object);
        self
    }

    /// Sets the key that it acts on.
    pub fn key(mut self, key: impl Serialize) -> Self {
        self.key = self.recorder.value(&key);
        self
    }

    /// Sets its argument.
    pub fn arg(mut self, arg: impl Serialize) -> Self {
        self.arg = self.recorder.value(&arg);
        self
    }

    /// Runs `operation` between two stamps, and records it with its result.
    pub fn run<R: Serialize>(self, operation: impl FnOnce() -> R) -> R {
        let call = self.call();
        let result = operation();
        call.returned(&result);
        result
    }

    /// Stamps the call. Start the operation right after.
    #[inline]
    pub fn call(self) -> Call<'r> {
        let Planned {
            recorder,
            name,
            object,
            key,
            arg,
        } = self;
        let builder = &mut recorder.builder;
        let scope = builder.scope(object, key);
        let number = builder.push(
            Record::new(name, 0)
                .thread(recorder.thread)
                .scope(scope)
                .arg(arg),
        );
        let record = &mut builder.history.records[number];
        record.call = recorder.shared.stamper.call_time();
        Call { recorder, number }
    }
}

/// An operation that has been called. If this is dropped, the operation stays pending.
#[derive(Debug)]
#[must_use = "the operation stays pending until `returned`"]
pub struct Call<'r> {
    recorder: &'r mut ThreadRecorder,
    number: usize,
}

impl Call<'_> {
    /// Stamps the return, and then records the result.
    #[inline]
    pub fn returned<R: Serialize + ?Sized>(self, result: &R) {
        let time = self.recorder.shared.stamper.return_time();
        let result = self.recorder.value(result);
        let record = &mut self.recorder.builder.history.records[self.number];
        *record = record.returned(time).result(result);
    }
}
