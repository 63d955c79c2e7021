//! A drain: one call that dequeues until it finds the queue empty, and lists what it got.
//!
//! It becomes a dequeue for each value and one that finds nothing. All that is known of them is
//! their order and the drain's interval, but a thread's operations must not overlap. So they meet at
//! one instant, the *pivot*: the first return after the drain's call. Equal times on different
//! threads overlap, so the dequeues still overlap all that the drain did, unless something is called
//! after the pivot.
//!
//! ```text
//! enqueue(3)    |-----------|
//! drain [1 2]      |--------:------|
//! dequeue -> 1     |--------|
//! dequeue -> 2              |
//! dequeue -> null           |------|
//! ```
//!
//! A later call does no harm where only drains are running. The first to return has found the queue
//! empty, so every value was out by the pivot. Any other drain with a later call inside it is refused.

use std::ops::Range;

use crate::builder::Builder;
use crate::read_error::ReadError;
use crate::record::{PENDING, Record};
use crate::value::Value;

#[derive(Debug, Default)]
pub(super) struct Drains(Vec<Drain>);

/// The numbers of a drain's dequeues, which all have its interval until they are settled.
#[derive(Debug)]
struct Drain {
    dequeues: Range<usize>,
    is_ordered: bool,
}

/// A call or a return. They sort by object, and then by time.
#[derive(Copy, Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Endpoint {
    scope: u32,
    time: u64,
    kind: EndpointKind,
}

#[derive(Copy, Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum EndpointKind {
    Call,
    PendingCall,
    Return,
    /// With its index among the drains.
    DrainCall(usize),
    DrainReturn,
}

impl Drains {
    /// Adds a drain's dequeues. Values with no order, as in a set, each get a thread of their own.
    pub(super) fn add(
        &mut self,
        dequeue: Record,
        values: &[Value],
        is_ordered: bool,
        builder: &mut Builder,
    ) {
        let first = builder.history.len();
        for &value in values {
            let mut record = dequeue.result(value);
            if !is_ordered {
                let name = format!("drain {}", builder.history.len());
                let id = builder.values_mut().string(&name);
                record = record.thread(builder.thread(id));
            }
            builder.push(record);
        }
        let last = builder.push(dequeue.result(Value::NULL));
        let dequeues = first..last + 1;
        self.0.push(Drain {
            dequeues,
            is_ordered,
        });
    }

    /// Gives each dequeue its times, once all operations are known.
    pub(super) fn settle(&self, builder: &mut Builder) -> Result<(), ReadError> {
        use EndpointKind::*;
        if self.0.is_empty() {
            return Ok(());
        }
        let records = builder.records_mut();
        let endpoints = self.endpoints(records);
        let (mut open_calls, mut open_drains) = (0_usize, 0_usize);
        // Where the stretch began in which some drain has been running ever since.
        let mut start = 0;
        for (at, endpoint) in endpoints.iter().enumerate() {
            match endpoint.kind {
                Call => open_calls += 1,
                Return => open_calls -= 1,
                PendingCall => {}
                DrainCall(_) => {
                    start = if open_drains == 0 { at } else { start };
                    open_drains += 1;
                }
                DrainReturn if open_drains > 1 => open_drains -= 1,
                DrainReturn => {
                    open_drains = 0;
                    self.settle_stretch(&endpoints[start..=at], open_calls, records)?;
                }
            }
        }
        Ok(())
    }

    fn endpoints(&self, records: &[Record]) -> Vec<Endpoint> {
        use EndpointKind::*;
        let mut endpoints = Vec::with_capacity(2 * records.len());
        let mut drains = self.0.iter().enumerate().peekable();
        let mut number = 0;
        while let Some(&Record {
            call, ret, scope, ..
        }) = records.get(number)
        {
            let mut add = |time, kind| endpoints.push(Endpoint { scope, time, kind });
            if let Some((index, drain)) = drains.next_if(|(_, it)| it.dequeues.start == number) {
                add(call, DrainCall(index));
                add(ret, DrainReturn);
                number = drain.dequeues.end;
                continue;
            }
            if ret == PENDING {
                add(call, PendingCall);
            } else {
                add(call, Call);
                add(ret, Return);
            }
            number += 1;
        }
        endpoints.sort_unstable();
        endpoints
    }

    /// Settles the drains of one stretch, after which `open_calls` others are still running.
    fn settle_stretch(
        &self,
        stretch: &[Endpoint],
        open_calls: usize,
        records: &mut [Record],
    ) -> Result<(), ReadError> {
        use EndpointKind::*;
        let is_drains = |it: &Endpoint| matches!(it.kind, DrainCall(_) | DrainReturn);
        let has_only_drains = open_calls == 0 && stretch.iter().all(is_drains);
        // The first return after this point, and the first call after that return.
        let (mut pivot, mut later_call, mut next_call) = (PENDING, PENDING, PENDING);
        for endpoint in stretch.iter().rev() {
            match endpoint.kind {
                Return | DrainReturn => (pivot, later_call) = (endpoint.time, next_call),
                Call | PendingCall | DrainCall(_) => next_call = endpoint.time,
            }
            let DrainCall(index) = endpoint.kind else {
                continue;
            };
            let drain = &self.0[index];
            let [values @ .., empty] = &mut records[drain.dequeues.clone()] else {
                continue;
            };
            if values.is_empty() {
                continue;
            }
            if later_call < empty.ret && !has_only_drains {
                let cause = "while this drain ran, one operation returned and another was called, \
                             and nothing says which of its dequeues came before them; record each \
                             dequeue as an operation, or drain when the other clients are done";
                return Err(ReadError::malformed(empty.line as usize, cause));
            }
            empty.call = pivot;
            for (at, dequeue) in values.iter_mut().enumerate() {
                dequeue.ret = pivot;
                if drain.is_ordered && at > 0 {
                    dequeue.call = pivot;
                }
            }
        }
        Ok(())
    }
}
