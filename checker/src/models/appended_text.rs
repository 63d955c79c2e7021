//! A `kv` key whose strings are appended to, as commands on a register that holds the last piece.
//!
//! If no piece is used twice and none begins another, a read can be cut into pieces in one way only.
//! It then shows which piece each of them was appended to, so an append is a compare-and-set from
//! that piece to its own, and a read is one of its last piece.

use foldhash::HashMap;
use linpoint_histories::{Json, Value, Values};

use crate::binding::commands::{Commands, Name};
use crate::binding::translation::Translation;
use crate::types::sub_history::Operation;

/// What an operation writes, and the whole value that it saw before that.
pub(super) struct Change {
    pub(super) piece: Option<Piece>,
    pub(super) seen: Option<Value>,
}

#[derive(Copy, Clone)]
pub(super) struct Piece {
    pub(super) value: Value,
    pub(super) is_appended: bool,
}

struct Pieces<'a> {
    values: &'a Values,
    first: Value,
    by_text: HashMap<&'a [u8], Piece>,
    lengths: Vec<usize>,
    /// What each appended piece follows, as far as the reads so far have shown.
    previous: HashMap<Value, Value>,
    /// What [`learn`](Self::learn) gave for each value read.
    lasts: HashMap<Value, Option<Value>>,
}

/// `None` unless every key has such pieces.
pub(super) fn commands<'a>(
    translation: Translation<'a>,
    values: &'a Values,
    first: Value,
    change: impl Fn(Operation<'_>) -> Change,
) -> Option<Commands<'a>> {
    let sub_history = translation.sub_history;
    let mut written: HashMap<usize, Vec<Piece>> = HashMap::default();
    for operation in sub_history.iter() {
        (written.entry(operation.scope_index()).or_default()).extend(change(operation).piece);
    }
    let cut = |(scope, written): (usize, Vec<Piece>)| {
        Some((scope, Pieces::new(values, first, written.into_iter())?))
    };
    let mut keys: HashMap<usize, Pieces<'_>> =
        written.into_iter().map(cut).collect::<Option<_>>()?;
    for operation in sub_history.iter() {
        if let Some(seen) = change(operation).seen {
            let pieces = keys.get_mut(&operation.scope_index())?;
            if !pieces.lasts.contains_key(&seen) {
                let last = pieces.learn(seen);
                pieces.lasts.insert(seen, last);
            }
        }
    }
    translation.each(&mut |command, operation| {
        let register = command.register(Name::LastPiece, first);
        let pieces = &keys[&operation.scope_index()];
        let Change { piece, seen } = change(operation);
        match seen.map(|seen| pieces.lasts[&seen]) {
            Some(Some(last)) => command.is(register, last),
            Some(None) => command.is_impossible(register),
            None => {}
        }
        if let Some(Piece { value, .. }) = piece {
            if let Some(&previous) = pieces.previous.get(&value) {
                command.is(register, previous);
            }
            command.set(register, value);
        }
        Some(())
    })
}

fn text(values: &Values, value: Value) -> Option<&[u8]> {
    match values.get(value) {
        Json::String(text) => Some(text.as_bytes()),
        _ => None,
    }
}

impl<'a> Pieces<'a> {
    fn new(values: &'a Values, first: Value, written: impl Iterator<Item = Piece>) -> Option<Self> {
        let start = (first != Value::NULL && !text(values, first)?.is_empty()).then_some(Piece {
            value: first,
            is_appended: false,
        });
        let with_text = |piece: Piece| {
            Some((
                text(values, piece.value).filter(|it| !it.is_empty())?,
                piece,
            ))
        };
        let mut all: Vec<_> = written.chain(start).map(with_text).collect::<Option<_>>()?;
        all.sort_unstable_by_key(|it| it.0);
        let mut lengths: Vec<usize> = all.iter().map(|it| it.0.len()).collect();
        lengths.sort_unstable();
        lengths.dedup();
        let is_prefix_free = all.windows(2).all(|pair| !pair[1].0.starts_with(pair[0].0));
        is_prefix_free.then(|| Pieces {
            values,
            first,
            by_text: all.into_iter().collect(),
            lengths,
            previous: HashMap::default(),
            lasts: HashMap::default(),
        })
    }

    /// Notes what a read shows, and gives its last piece. `None` if no order can explain it beside
    /// the reads before.
    fn learn(&mut self, read: Value) -> Option<Value> {
        if read == self.first {
            return Some(read);
        }
        let starts_empty = text(self.values, self.first).is_none_or(<[u8]>::is_empty);
        let (mut rest, mut last) = (text(self.values, read)?, None);
        while !rest.is_empty() {
            let starts = self.lengths.iter().map_while(|&length| rest.get(..length));
            let (start, piece) = starts
                .filter_map(|it| self.by_text.get_key_value(it))
                .next()?;
            if piece.is_appended {
                let previous = last.or(starts_empty.then_some(self.first))?;
                (*self.previous.entry(piece.value).or_insert(previous) == previous).then_some(())?;
            } else if last.is_some() {
                return None;
            }
            (rest, last) = (&rest[start.len()..], Some(piece.value));
        }
        last
    }
}
