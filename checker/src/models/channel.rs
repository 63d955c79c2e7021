//! The channel: a queue with calls that wait and calls that give up, and with ends that can go away.
//!
//! With capacity 0 a send and a receive take effect together, so no order of single steps describes
//! them. Here the first of the two leaves the channel in a *meeting*, in which only a partner that
//! overlaps it can take the next step.

use std::borrow::Cow;
use std::collections::VecDeque;

use linpoint_histories::vocabulary::{Verb, Vocabulary};
use linpoint_histories::{Json, Value, Values};

use super::bulk::{Bulk, BulkResult};
use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::commands::{Commands, Name, Pick};
use crate::binding::contents::{Contents, Layout};
use crate::binding::reading::Verbs;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::binding::value_bundles::{self, Concern};
use crate::types::diagnosis::Diagnosis;
use crate::types::error::CheckError;
use crate::types::outcome::Consistency;
use crate::types::profile::{Profile, Purpose};
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::{NEVER, OpNumber, Operation, SubHistory};
use crate::types::text::{call_of, show_list};

pub(super) const MODEL: Entry = Entry {
    names: &["channel"],
    bind: |setup| {
        let ends = first_ends(&setup)?;
        bind(setup, Vocabulary::CHANNEL, ends)
    },
    profile: Profile {
        has_waiting: true,
        purposes: &[
            ("send", Purpose::Add),
            ("try-send", Purpose::Add),
            ("try-recv", Purpose::Take),
            ("recv", Purpose::Take),
        ],
        container: Some(Vocabulary::CHANNEL),
        ..Profile::PLAIN
    },
};

/// The results that are no values.
const FAILURES: [(&str, Ret); 3] = [
    ("full", Ret::Full),
    ("empty", Ret::Empty),
    ("disconnected", Ret::Disconnected),
];

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Ends {
    senders: u64,
    receivers: u64,
}

struct Channel<'h> {
    verbs: Verbs,
    values: Cow<'h, Values>,
    capacity: usize,
    /// How many there are at first, if `init` says.
    ends: Option<Ends>,
    /// With capacity 0, how many completed receives of each object got a value.
    receives: Vec<usize>,
}

/// When a send or a receive ran, and where. It is left at its default unless the capacity is 0.
#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Span {
    call: u64,
    ret: u64,
    thread: Option<usize>,
    number: OpNumber,
}

impl Span {
    fn can_meet(self, other: Span) -> bool {
        let (first, second) = match (self.call, self.number) < (other.call, other.number) {
            true => (self, other),
            false => (other, self),
        };
        // A thread that has given up on a call may make the next while that one is still pending.
        let is_own_next = first.thread.is_some() && first.thread == second.thread;
        first.ret == NEVER || (second.call <= first.ret && !is_own_next)
    }
}

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
enum Meeting {
    Offered(Value, Span),
    /// By a pending receive. A completed one always comes second.
    Wanted(Span),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    /// Oldest first.
    buffer: VecDeque<Value>,
    ends: Ends,
    is_closed: bool,
    meeting: Option<Meeting>,
    /// With capacity 0, the completed receives that have got their values.
    received: usize,
}

/// A send, which has a value, or a receive.
#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
struct Transfer {
    value: Option<Value>,
    waits: bool,
    /// Whether the value changed hands, unless it is pending.
    succeeded: Option<bool>,
    /// Whether its result tells that it failed, but not why.
    is_vague: bool,
    span: Span,
    /// See [`Channel::receives`].
    receives: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Op {
    Transfer(Transfer),
    /// With its result, since any size is right once the receivers are gone.
    Bulk(Bulk, Option<BulkResult>),
    DropSender,
    DropReceiver,
    Close,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Ret {
    Done,
    Received(Value),
    Full,
    Empty,
    Disconnected,
    /// A send or a receive failed, for either reason.
    Failed(Value),
    Bulk(BulkResult),
}

fn first_ends(setup: &Setup<'_, '_>) -> Result<Option<Ends>, CheckError> {
    let Some(init) = setup.settings.init.as_ref().filter(|init| !init.is_null()) else {
        return Ok(None);
    };
    let count = |key| init.get(key)?.as_u64();
    match (count("senders"), count("receivers")) {
        (Some(senders), Some(receivers)) => Ok(Some(Ends { senders, receivers })),
        _ => Err(setup.error(r#"takes {"senders": n, "receivers": m} as its `init`"#)),
    }
}

pub(super) fn bind<'h>(
    setup: Setup<'h, '_>,
    vocabulary: Vocabulary,
    ends: Option<Ends>,
) -> Bound<'h> {
    let (history, verbs) = (setup.history, setup.verbs(vocabulary));
    let mut drops = vec![[0, 0]; history.scope_count()];
    for operation in SubHistory::whole(history).iter() {
        let ([senders, receivers], verb) =
            (&mut drops[operation.scope_index()], verbs.known(operation));
        *senders += u64::from(verb == Verb::DropSender);
        *receivers += u64::from(verb == Verb::DropReceiver);
    }
    let most = ends.map_or([0, 0], |ends| [ends.senders, ends.receivers]);
    if drops.iter().any(|it| it[0] > most[0] || it[1] > most[1]) {
        return Err(setup.error(
            r#"needs an `init` of {"senders": n, "receivers": m}, with at least as many as are dropped"#,
        ));
    }
    let capacity = setup.settings.capacity.and_then(|it| it.try_into().ok());
    let mut channel = Channel {
        verbs,
        values: setup.values,
        capacity: capacity.unwrap_or(usize::MAX),
        ends,
        receives: vec![0; history.scope_count()],
    };
    if channel.capacity == 0 {
        for operation in SubHistory::whole(history).iter() {
            let has_value = matches!(channel.decode(operation), Ok((_, Some(Ret::Received(_)))));
            channel.receives[operation.scope_index()] += usize::from(has_value);
        }
    }
    Ok(Box::new(channel))
}

impl State {
    fn is_disconnected(&self, for_a_sender: bool) -> bool {
        let Ends { senders, receivers } = self.ends;
        match for_a_sender {
            true => self.is_closed || receivers == 0,
            false => (self.is_closed || senders == 0) && self.buffer.is_empty(),
        }
    }
}

impl Channel<'_> {
    /// Whether the transfer can succeed in this state, and whether it can fail.
    fn outcomes(&self, state: &State, transfer: &Transfer) -> [bool; 2] {
        let sends = transfer.value.is_some();
        match state.meeting {
            Some(Meeting::Offered(_, span)) => [!sends && span.can_meet(transfer.span), false],
            Some(Meeting::Wanted(span)) => [sends && span.can_meet(transfer.span), false],
            None if state.is_disconnected(sends) => [false, true],
            None if self.capacity == 0 => {
                // A history must not end in a meeting that a completed send began. It cannot while
                // a completed receive is yet to come.
                let can_begin = match transfer.succeeded {
                    Some(succeeded) => succeeded && sends && state.received < transfer.receives,
                    None => true,
                };
                // A partner that has been called may not be waiting yet, so a try can always fail.
                [
                    can_begin,
                    !transfer.waits && transfer.succeeded != Some(true),
                ]
            }
            None => {
                let is_ready = match sends {
                    true => state.buffer.len() < self.capacity,
                    false => !state.buffer.is_empty(),
                };
                [is_ready, !is_ready && !transfer.waits]
            }
        }
    }

    fn succeed(&self, state: &mut State, transfer: &Transfer) -> Ret {
        match (transfer.value, state.meeting.take()) {
            (None, Some(Meeting::Offered(value, _))) => {
                state.received += usize::from(transfer.succeeded.is_some());
                return Ret::Received(value);
            }
            (_, Some(_)) => {}
            (Some(value), None) if self.capacity == 0 => {
                state.meeting = Some(Meeting::Offered(value, transfer.span));
            }
            (Some(value), None) => state.buffer.push_back(value),
            (None, None) => match state.buffer.pop_front() {
                Some(value) => return Ret::Received(value),
                None => state.meeting = Some(Meeting::Wanted(transfer.span)),
            },
        }
        Ret::Done
    }

    /// The failure that a string stands for.
    fn failure(&self, value: Value) -> Option<Ret> {
        let Json::String(text) = self.values.get(value) else {
            return None;
        };
        let found = FAILURES.into_iter().find(|failure| failure.0 == text);
        found.map(|failure| failure.1)
    }

    fn decode_send(&self, operation: Operation<'_>, waits: bool) -> Result<Option<Ret>, String> {
        let value = operation.any_arg()?;
        if value.is_null() || self.failure(value).is_some() {
            let wanted = r#"a value other than null, "full", "empty" and "disconnected""#;
            return Err(operation.bad_arg(wanted));
        }
        let result = operation.result();
        Ok(Some(
            match (result.and_then(|it| self.failure(it)), result) {
                _ if operation.is_pending() => return Ok(None),
                (Some(Ret::Disconnected), _) => Ret::Disconnected,
                (Some(Ret::Full), _) if !waits => Ret::Full,
                (_, Some(result)) if result.as_bool() == Some(false) => Ret::Failed(result),
                (_, Some(result)) if result.as_bool() == Some(true) => Ret::Done,
                (None, _) if waits => Ret::Done,
                _ if waits => return Err(operation.bad_result(r#"true, false or "disconnected""#)),
                _ => return Err(operation.bad_result(r#"true, false, "full" or "disconnected""#)),
            },
        ))
    }

    fn decode_receive(&self, operation: Operation<'_>, waits: bool) -> Result<Option<Ret>, String> {
        let Some(result) = operation.no_arg().and(operation.any_result())? else {
            return Ok(None);
        };
        Ok(Some(match self.failure(result) {
            Some(Ret::Disconnected) => Ret::Disconnected,
            Some(Ret::Empty) if !waits => Ret::Empty,
            Some(_) if waits => return Err(operation.bad_result(r#"a value or "disconnected""#)),
            Some(_) => return Err(operation.bad_result(r#"a value, "empty" or "disconnected""#)),
            None if result.is_null() => Ret::Failed(result),
            None => Ret::Received(result),
        }))
    }
}

impl Spec for Channel<'_> {
    type State = State;
    type Op = Op;
    type Ret = Ret;

    fn init(&self) -> State {
        State {
            buffer: VecDeque::new(),
            ends: self.ends.unwrap_or(Ends {
                senders: 1,
                receivers: 1,
            }),
            is_closed: false,
            meeting: None,
            received: 0,
        }
    }

    fn step(&self, state: &mut State, op: &Op) -> Ret {
        self.step_choice(state, op, 0)
    }

    fn blocks(&self, state: &State, op: &Op) -> bool {
        match op {
            Op::Transfer(transfer) => self.outcomes(state, transfer) == [false; 2],
            _ if state.meeting.is_some() => true,
            Op::Bulk(Bulk::Remove { .. }, _) => {
                state.buffer.is_empty() && !state.is_disconnected(false)
            }
            _ => false,
        }
    }

    fn choices(&self, state: &State, op: &Op) -> usize {
        match op {
            Op::Transfer(transfer) if self.outcomes(state, transfer) == [true; 2] => 2,
            Op::Bulk(bulk, _) => bulk.choices(state.buffer.len()),
            _ => 1,
        }
    }

    fn step_choice(&self, state: &mut State, op: &Op, choice: usize) -> Ret {
        let Ends { senders, receivers } = &mut state.ends;
        match op {
            Op::DropSender => *senders = senders.saturating_sub(1),
            Op::DropReceiver => *receivers = receivers.saturating_sub(1),
            Op::Close => state.is_closed = true,
            // Some channels drop their values with the last receiver, and some keep them.
            Op::Bulk(Bulk::Len | Bulk::IsEmpty, Some(result)) if *receivers == 0 => {
                return Ret::Bulk(result.clone());
            }
            Op::Bulk(bulk, _) => return Ret::Bulk(bulk.step(&mut state.buffer, false, choice)),
            Op::Transfer(transfer) => {
                let sends = transfer.value.is_some();
                return match (transfer.is_vague, sends) {
                    _ if choice == 0 && self.outcomes(state, transfer)[0] => {
                        self.succeed(state, transfer)
                    }
                    (true, true) => Ret::Failed(false.into()),
                    (true, false) => Ret::Failed(Value::NULL),
                    _ if state.is_disconnected(sends) => Ret::Disconnected,
                    (_, true) => Ret::Full,
                    (_, false) => Ret::Empty,
                };
            }
        }
        Ret::Done
    }

    fn effect(&self, op: &Op, _: Option<&Ret>) -> Effect {
        match op {
            Op::Transfer(transfer) if transfer.succeeded == Some(false) => Effect::Reads,
            Op::Bulk(bulk, _) => bulk.effect(),
            _ => Effect::Other,
        }
    }

    fn heap_bytes(&self, state: &State) -> Option<usize> {
        Some(state.buffer.capacity() * size_of::<Value>())
    }

    fn describe_state(&self, state: &State) -> String {
        let values = show_list(state.buffer.iter().map(|&it| self.values.display(it)));
        let remarks = [
            (state.meeting.is_some(), " in the middle of a hand-over"),
            (state.is_closed, " and closed"),
            (state.ends.senders == 0, " with no sender"),
            (state.ends.receivers == 0, " with no receiver"),
        ];
        let remarks = remarks.into_iter().filter(|remark| remark.0);
        remarks.fold(values, |text, remark| text + remark.1)
    }

    fn describe_result(&self, result: &Ret) -> String {
        match result {
            Ret::Done => "true".to_owned(),
            Ret::Full => r#""full""#.to_owned(),
            Ret::Empty => r#""empty""#.to_owned(),
            Ret::Disconnected => r#""disconnected""#.to_owned(),
            Ret::Received(value) | Ret::Failed(value) => self.values.display(*value).to_string(),
            Ret::Bulk(result) => result.describe(&self.values),
        }
    }
}

impl Binding for Channel<'_> {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let verb = self.verbs.get(operation)?;
        let waits = matches!(verb, Verb::Insert | Verb::Remove);
        let plain = |op| {
            let result = operation.no_arg().and(operation.no_result())?;
            Ok((op, result.map(|()| Ret::Done)))
        };
        let (value, result) = match verb {
            Verb::Insert | Verb::TrySend => (operation.arg(), self.decode_send(operation, waits)?),
            Verb::Remove | Verb::TryReceive => (None, self.decode_receive(operation, waits)?),
            Verb::DropSender => return plain(Op::DropSender),
            Verb::DropReceiver => return plain(Op::DropReceiver),
            // Most say whether they were the first to close it, which is not checked.
            Verb::Close => return operation.no_arg().map(|()| (Op::Close, None)),
            Verb::Len | Verb::IsEmpty | Verb::RemoveMany
                if self.capacity > 0 || verb != Verb::RemoveMany =>
            {
                let (bulk, result) = Bulk::decode(verb, operation)?;
                return Ok((Op::Bulk(bulk, result.clone()), result.map(Ret::Bulk)));
            }
            _ => return Err(format!("{} needs a capacity above 0", call_of(operation))),
        };
        let span = (self.capacity == 0).then(|| Span {
            call: operation.call,
            ret: operation.ret,
            thread: operation.thread_index(),
            number: operation.number,
        });
        let transfer = Transfer {
            value,
            waits,
            succeeded: (result.as_ref()).map(|it| matches!(it, Ret::Done | Ret::Received(_))),
            is_vague: matches!(result, Some(Ret::Failed(_))),
            span: span.unwrap_or_default(),
            receives: self.receives[operation.scope_index()],
        };
        Ok((Op::Transfer(transfer), result))
    }

    fn is_settled(&self, state: &State) -> bool {
        state.meeting.is_none()
    }
}

impl Channel<'_> {
    /// Writes an operation down as a command. `is_open` if it returned before anything was called
    /// that could cut the senders off.
    fn write(&self, contents: &mut Contents<'_>, operation: Operation<'_>, is_open: bool) {
        let (op, result) = self.call(operation);
        let Ends { senders, receivers } = self.init().ends;
        // Closing counts as dropping every end, so a side is disconnected at 0 or below.
        let [senders, receivers] =
            [("senders", senders), ("receivers", receivers)].map(|(name, first)| {
                (
                    contents
                        .translation
                        .number(Name::Internal(name), first.into()),
                    i128::from(first),
                )
            });
        let transfer = match (op, &result) {
            (Op::Transfer(transfer), _) => transfer,
            (Op::DropSender, _) => return contents.translation.add(senders.0, -1),
            (Op::DropReceiver, _) => return contents.translation.add(receivers.0, -1),
            (Op::Close, _) => {
                return [senders, receivers]
                    .into_iter()
                    .for_each(|(ends, all)| contents.translation.add(ends, -all));
            }
            (Op::Bulk(Bulk::Len | Bulk::IsEmpty, _), _) if !is_open => return,
            (Op::Bulk(bulk, result), _) => {
                return bulk.write(result.as_ref(), contents, Pick::Oldest);
            }
        };
        let others = if transfer.value.is_some() {
            receivers.0
        } else {
            senders.0
        };
        match (transfer.value, result) {
            (None, None) => contents.remove_unknown(Pick::Oldest, 1),
            (None, Some(Ret::Received(value))) => contents.see(value, Pick::Oldest, true),
            (Some(value), None | Some(Ret::Done)) => {
                // With no room, it may find a receive that was waiting before the ends went.
                if self.capacity > 0 {
                    contents.translation.within(others, 1..);
                }
                contents.insert(value);
            }
            (value, Some(failure)) => {
                match failure {
                    Ret::Disconnected => contents.translation.within(others, ..=0),
                    Ret::Full | Ret::Empty => contents.translation.within(others, 1..),
                    _ if transfer.waits => contents.translation.within(others, ..=0),
                    _ => {}
                }
                // A send that does not say why it failed found no room, if it cannot have been cut off.
                let is_full = failure == Ret::Full
                    || (failure != Ret::Disconnected && !transfer.waits && is_open);
                match value {
                    None => contents.size_within(0..=0),
                    Some(_) if is_full && self.capacity > 0 => contents.is_full(),
                    Some(_) => {}
                }
            }
        }
    }
}

impl Rules for Channel<'_> {
    fn bundles(&self, sub_history: &SubHistory<'_>, _: Consistency) -> Vec<Vec<OpNumber>> {
        value_bundles::bundles(sub_history, &[], |operation| match self.call(operation) {
            // With no room, the spec counts the whole history's receives.
            _ if self.capacity == 0 => Concern::All,
            (_, Some(Ret::Bulk(result))) => result.concern(),
            (_, Some(Ret::Received(value))) => Concern::Values(vec![value]),
            (
                Op::Transfer(Transfer {
                    value: Some(value), ..
                }),
                None | Some(Ret::Done),
            ) => Concern::Values(vec![value]),
            (Op::Transfer(Transfer { value: Some(_), .. }), Some(Ret::Full | Ret::Failed(_))) => {
                Concern::All
            }
            _ => Concern::Values(Vec::new()),
        })
    }

    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        let layout = Layout {
            first_members: &[],
            // A value that changes hands is there for a moment.
            capacity: (self.capacity < usize::MAX).then_some(self.capacity.max(1)),
            priorities: None,
        };
        let cuts_off =
            |it: &Operation<'_>| matches!(self.verbs.known(*it), Verb::DropReceiver | Verb::Close);
        let calls = translation
            .sub_history
            .iter()
            .filter(cuts_off)
            .map(|it| it.call);
        let is_cut_off = (self.init().ends.receivers == 0).then_some(0);
        let open_until = calls.chain(is_cut_off).min().unwrap_or(NEVER);
        Contents::each(translation, layout, &mut |contents, operation| {
            self.write(contents, operation, operation.ret < open_until);
            Some(())
        })
    }

    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        // The culprit may be only the first that had to follow a send which found no partner.
        (self.capacity == 0).then(|| {
            let call = call_of(sub_history.get(diagnosis.culprit));
            format!(
                "no order gives the results up to {call} and has each value change hands between \
                 a send and a receive that overlap"
            )
        })
    }
}
