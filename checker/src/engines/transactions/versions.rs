//! The order of each key's versions, as its longest read shows it.
//!
//! A transaction is atomic, so all that it does to one key is to find one version and add one run
//! of values. If it does both, it shows that its run comes right after that version, just as if it
//! had read the key again at its end. So it counts as having seen the two together.

use foldhash::HashMap;
use linpoint_histories::{Json, Value};

use super::anomaly::{Anomaly, BadRead, Cause, Claim};
use crate::binding::data_type::{AsLists, ListStep};
use crate::types::budget::{Meter, Stop};
use crate::types::id::{IdVec, Maybe, id};
use crate::types::sub_history::{OpIndex, OpNumber, Operation, SubHistory};

id! {
    pub(super) struct KeyId;
    pub(super) struct AccessId;
}

/// All that one transaction does to one key.
pub(super) struct Access<'a> {
    pub(super) transaction: OpIndex,
    pub(super) key: KeyId,
    /// The list as it was before the transaction, if the transaction read it.
    pub(super) found: Option<&'a [Value]>,
    pub(super) appended: Vec<Value>,
    /// The index in the list at which `appended` starts, if anybody saw it.
    pub(super) place: Option<usize>,
}

impl Access<'_> {
    /// How the list starts, as far as this access shows. Without a read it shows nothing.
    fn seen(&self) -> impl Iterator<Item = Value> {
        let parts = self.found.map(|found| found.iter().chain(&self.appended));
        parts.into_iter().flatten().copied()
    }

    fn seen_length(&self) -> usize {
        self.found.map_or(0, |it| it.len() + self.appended.len())
    }
}

pub(super) struct Key {
    pub(super) name: Value,
    /// The access that saw the most of the list.
    pub(super) longest: Maybe<AccessId>,
    /// The accesses whose appends were seen, in the list's order. Version n is the list after n of them.
    pub(super) writers: Vec<AccessId>,
    /// The values of all those appends.
    list: Vec<Value>,
    /// The latest access so far, while they are gathered.
    latest: Maybe<AccessId>,
}

pub(super) struct Versions<'a> {
    pub(super) sub_history: &'a SubHistory<'a>,
    /// In the order of their transactions.
    pub(super) accesses: IdVec<AccessId, Access<'a>>,
    pub(super) keys: IdVec<KeyId, Key>,
    appenders: HashMap<(KeyId, Value), AccessId>,
    /// The first read that contradicts its own transaction, and some values that show it.
    contradiction: Option<(AccessId, BadRead, Vec<Value>)>,
}

impl<'a> Versions<'a> {
    /// `None` if a value is appended to a key twice, or some step is not on a list that starts empty.
    pub(super) fn gather(
        sub_history: &'a SubHistory<'a>,
        lists: &dyn AsLists,
        meter: &Meter<'_>,
    ) -> Result<Option<Versions<'a>>, Stop> {
        let mut versions = Versions {
            sub_history,
            accesses: IdVec::default(),
            keys: IdVec::default(),
            appenders: HashMap::default(),
            contradiction: None,
        };
        let mut key_ids = HashMap::default();
        for (index, operation) in sub_history.iter().enumerate() {
            meter.on_time_at(index)?;
            let Some(steps) = lists.steps(operation) else {
                return Ok(None);
            };
            for ListStep {
                key,
                value,
                is_append,
            } in steps
            {
                let key = *key_ids.entry(key).or_insert_with(|| versions.add_key(key));
                let access = versions.access(OpIndex::new(index), key);
                if !is_append {
                    versions.add_read(access, value);
                } else if versions.appenders.insert((key, value), access).is_none() {
                    versions.accesses[access].appended.push(value);
                } else {
                    return Ok(None);
                }
            }
        }
        Ok(Some(versions))
    }

    fn add_key(&mut self, name: Value) -> KeyId {
        self.keys.push(Key {
            name,
            longest: Maybe::ABSENT,
            writers: Vec::new(),
            list: Vec::new(),
            latest: Maybe::ABSENT,
        })
    }

    fn access(&mut self, transaction: OpIndex, key: KeyId) -> AccessId {
        let latest = self.keys[key].latest.get();
        let own = latest.filter(|&id| self.accesses[id].transaction == transaction);
        let id = own.unwrap_or_else(|| {
            self.accesses.push(Access {
                transaction,
                key,
                found: None,
                appended: Vec::new(),
                place: None,
            })
        });
        self.keys[key].latest = id.into();
        id
    }

    fn add_read(&mut self, id: AccessId, read: Value) {
        let access = &mut self.accesses[id];
        let mut contradict =
            |fault, values| _ = self.contradiction.get_or_insert((id, fault, values));
        let list = match self.sub_history.history.values().get(read) {
            Json::Null => &[],
            Json::List(list) => list,
            _ => return contradict(BadRead::NotAList(read), Vec::new()),
        };
        let Some(found) = list.strip_suffix(&access.appended[..]) else {
            let own = access.appended[access.appended.len() - 1];
            let mut pairs = list.iter().rev().zip(access.appended.iter().rev());
            let intruder = pairs.find(|(a, b)| a != b).map(|(&it, _)| it);
            return contradict(BadRead::LacksOwn(own), intruder.into_iter().collect());
        };
        let earlier = *access.found.get_or_insert(found);
        if earlier != found {
            let same = earlier
                .iter()
                .zip(found)
                .take_while(|(a, b)| a == b)
                .count();
            let differing = earlier.get(same).into_iter().chain(found.get(same));
            contradict(BadRead::Changed, differing.copied().collect());
        }
    }

    /// Orders each key's appends, and checks that every read found one of its versions.
    pub(super) fn order(&mut self) -> Result<(), Anomaly> {
        if let Some((reader, fault, values)) = self.contradiction.take() {
            return Err(self.bad_read(reader, fault, &values));
        }
        for (id, access) in self.accesses.with_ids() {
            let longest = &mut self.keys[access.key].longest;
            if access.seen_length() > self.accesses.get(*longest).map_or(0, Access::seen_length) {
                *longest = id.into();
            }
        }
        for key in self.keys.ids() {
            if let Some(longest) = self.keys[key].longest.get() {
                self.place_appends(key, longest)?;
            }
        }
        self.accesses.ids().try_for_each(|id| self.check_read(id))
    }

    /// Cuts the longest list of a key into the runs that single transactions appended.
    fn place_appends(&mut self, key: KeyId, longest: AccessId) -> Result<(), Anomaly> {
        let list: Vec<Value> = self.accesses[longest].seen().collect();
        let found = self.accesses[longest].found.unwrap_or_default();
        let mut place = 0;
        while let Some(&value) = list.get(place) {
            let fail = |fault, values: &[Value]| Err(self.bad_read(longest, fault, values));
            let Some(&writer) = self.appenders.get(&(key, value)) else {
                return fail(BadRead::NeverAppended(value), &[]);
            };
            let run = &self.accesses[writer].appended;
            if place < found.len() {
                let is_whole = found[place..].starts_with(run);
                if writer == longest {
                    return fail(BadRead::Foresees(value), &[]);
                } else if self.accesses[writer].place.is_some()
                    || !is_whole && found[place + 1..].contains(&value)
                {
                    return fail(BadRead::Twice(value), &[value]);
                } else if !is_whole {
                    // Whatever breaks into the run is evidence too.
                    let mut pairs = found[place..].iter().zip(run);
                    let intruder = pairs.find(|(a, b)| a != b).map_or(value, |(&it, _)| it);
                    return fail(
                        BadRead::Torn(value, self.number(writer)),
                        &[value, intruder],
                    );
                }
            }
            let length = run.len();
            self.accesses[writer].place = Some(place);
            self.keys[key].writers.push(writer);
            place += length;
        }
        self.keys[key].list = list;
        Ok(())
    }

    fn check_read(&self, id: AccessId) -> Result<(), Anomaly> {
        let access = &self.accesses[id];
        let (key, Some(found)) = (&self.keys[access.key], access.found) else {
            return Ok(());
        };
        let rest = key.list.strip_prefix(found);
        if !rest.is_some_and(|rest| rest.starts_with(&access.appended)) {
            return Err(self.fork(id));
        }
        let Some(&last) = found.last() else {
            return Ok(());
        };
        let writer = self.appenders[&(access.key, last)];
        match self.accesses[writer].appended.last() == Some(&last) {
            true => Ok(()),
            false => Err(self.bad_read(id, BadRead::Torn(last, self.number(writer)), &[last])),
        }
    }

    /// The anomaly of an access that saw something other than a start of its key's longest list.
    fn fork(&self, id: AccessId) -> Anomaly {
        let access = &self.accesses[id];
        let key = &self.keys[access.key];
        let mut pairs = access.seen().zip(key.list.iter().copied()).enumerate();
        let differing = pairs.find(|(_, (own, other))| own != other);
        let (index, (own, other)) = differing.expect("no list is longer than the longest");
        if !self.appenders.contains_key(&(access.key, own)) {
            return self.bad_read(id, BadRead::NeverAppended(own), &[]);
        }
        let longest = key.longest.expect("this access saw something");
        let claim = |id, value| Claim {
            transaction: self.number(id),
            value,
            is_append: self.accesses[id].found.is_some_and(|it| it.len() <= index),
        };
        let cause = Cause::Fork(key.name, index, [claim(id, own), claim(longest, other)]);
        let mut anomaly = self.anomaly(id, cause, &[own, other]);
        anomaly.transactions.push(self.number(longest));
        anomaly
    }

    fn bad_read(&self, reader: AccessId, fault: BadRead, values: &[Value]) -> Anomaly {
        let key = self.keys[self.accesses[reader].key].name;
        self.anomaly(reader, Cause::Read(key, fault), values)
    }

    /// An anomaly of one access, with the transactions that appended these values to its key.
    fn anomaly(&self, culprit: AccessId, cause: Cause, values: &[Value]) -> Anomaly {
        let key = self.accesses[culprit].key;
        let appenders = values
            .iter()
            .filter_map(|&value| self.appenders.get(&(key, value)));
        let accesses = [&culprit].into_iter().chain(appenders);
        Anomaly {
            transactions: accesses.map(|&id| self.number(id)).collect(),
            cause,
        }
    }

    /// Which version of its key an access found: how many writers' appends were in the list.
    pub(super) fn version_found(&self, access: &Access<'_>) -> Option<usize> {
        let length = Some(access.found?.len());
        let writers = &self.keys[access.key].writers;
        Some(writers.partition_point(|&writer| self.accesses[writer].place < length))
    }

    pub(super) fn accesses_of(&self, transaction: OpIndex) -> &[Access<'a>] {
        let start = self
            .accesses
            .partition_point(|it| it.transaction < transaction);
        let end = self
            .accesses
            .partition_point(|it| it.transaction <= transaction);
        &(*self.accesses)[start..end]
    }

    pub(super) fn operation(&self, transaction: OpIndex) -> Operation<'a> {
        self.sub_history.at(transaction.index())
    }

    pub(super) fn number(&self, access: AccessId) -> OpNumber {
        self.operation(self.accesses[access].transaction).number
    }
}
