//! The bank: transfers between accounts, which never go below zero.

use foldhash::HashMap;
use linpoint_histories::{Json, Value};

use super::reading::{Verbs, Vocabulary, integer, key_text, show_list};
use super::{Bound, Entry, Setup};
use crate::binding::{Binding, Call, Rules};
use crate::explain::clip;
use crate::part::Member;
use crate::profile::{Profile, Purpose};
use crate::{Effect, Spec};

pub(super) const MODEL: Entry = Entry {
    names: &["bank"],
    bind,
    profile: Profile {
        purposes: &[("total", Purpose::ReadAll)],
        ..Profile::PLAIN
    },
};

#[derive(Copy, Clone)]
enum Verb {
    Transfer,
    Balance,
    Total,
}

const VOCABULARY: Vocabulary<Verb> = &[
    (Verb::Transfer, &["transfer"]),
    (Verb::Balance, &["balance"]),
    (Verb::Total, &["total"]),
];

struct Bank {
    verbs: Verbs<Verb>,
    /// Each account's index, by its name as a JSON object would spell it.
    accounts: HashMap<String, usize>,
    first: Vec<i128>,
    /// Whether each account is named by its index.
    is_numbered: bool,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_capacity()?;
    let unfit = || {
        setup.error(
            r#"needs the first balances as its `init`, such as [10, 0] or {"a": 10, "b": 0}"#,
        )
    };
    let init = setup.values.get(setup.init.ok_or_else(unfit)?);
    let named: Vec<(String, Value)> = match init {
        Json::List(balances) => (0..)
            .map(|index: usize| index.to_string())
            .zip(balances.iter().copied())
            .collect(),
        Json::Map(pairs) => pairs
            .iter()
            .map(|&(name, balance)| (key_text(&setup.values, name), balance))
            .collect(),
        _ => return Err(unfit()),
    };
    let first = named
        .iter()
        .map(|&(_, balance)| integer(&setup.values, balance).ok_or_else(unfit));
    Ok(Box::new(Bank {
        verbs: setup.verbs(VOCABULARY),
        first: first.collect::<Result<_, _>>()?,
        accounts: named.into_iter().map(|(name, _)| name).zip(0..).collect(),
        is_numbered: matches!(init, Json::List(_)),
    }))
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Op {
    Transfer {
        from: usize,
        to: usize,
        amount: i128,
    },
    Balance(usize),
    Total,
}

#[derive(Debug, PartialEq)]
enum Answer {
    Moved(bool),
    Amount(i128),
}

impl Spec for Bank {
    type State = Vec<i128>;
    type Op = Op;
    type Ret = Answer;

    fn init(&self) -> Vec<i128> {
        self.first.clone()
    }

    fn step(&self, balances: &mut Vec<i128>, op: &Op) -> Answer {
        match *op {
            Op::Transfer { from, amount, .. } if balances[from] < amount => Answer::Moved(false),
            Op::Transfer { from, to, amount } => {
                balances[from] -= amount;
                balances[to] += amount;
                Answer::Moved(true)
            }
            Op::Balance(account) => Answer::Amount(balances[account]),
            Op::Total => Answer::Amount(balances.iter().sum()),
        }
    }

    fn effect(&self, op: &Op, result: Option<&Answer>) -> Effect {
        match (op, result) {
            (Op::Transfer { .. }, None | Some(Answer::Moved(true))) => Effect::Other,
            _ => Effect::Reads,
        }
    }

    fn heap_bytes(&self, balances: &Vec<i128>) -> Option<usize> {
        Some(size_of_val(&balances[..]))
    }

    fn describe_state(&self, balances: &Vec<i128>) -> String {
        if self.is_numbered {
            return show_list(balances.iter());
        }
        let mut accounts: Vec<_> = self.accounts.iter().collect();
        accounts.sort_unstable();
        show_list(
            accounts
                .into_iter()
                .map(|(name, &index)| format!("{name}: {}", balances[index])),
        )
    }

    fn describe_result(&self, result: &Answer) -> String {
        match result {
            Answer::Moved(moved) => moved.to_string(),
            Answer::Amount(amount) => amount.to_string(),
        }
    }
}

impl Bank {
    fn account(&self, member: Member<'_>, name: Value) -> Result<usize, String> {
        let index = name
            .as_int()
            .filter(|_| self.is_numbered)
            .and_then(|index| usize::try_from(index).ok());
        let index = index.filter(|&index| index < self.first.len());
        (index.or_else(|| self.accounts.get(&key_text(member.values(), name)).copied())).ok_or_else(
            || {
                format!(
                    "`init` has no account {}",
                    clip(member.values().display(name))
                )
            },
        )
    }
}

impl Binding for Bank {
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        const SHAPE: &str = "[from, to, amount], with an amount of 0 or more,";
        let op = match self.verbs.get(member)? {
            Verb::Transfer => {
                let [from, to, amount] = member.list_arg(SHAPE)?;
                let amount = integer(member.values(), amount).filter(|&amount| amount >= 0);
                let amount = amount.ok_or_else(|| member.bad_arg(SHAPE))?;
                let (from, to) = (self.account(member, from)?, self.account(member, to)?);
                return Ok((
                    Op::Transfer { from, to, amount },
                    member.bool_result()?.map(Answer::Moved),
                ));
            }
            Verb::Balance => Op::Balance(self.account(member, member.any_arg()?)?),
            Verb::Total => member.no_arg().map(|()| Op::Total)?,
        };
        Ok((op, member.integer_result()?.map(Answer::Amount)))
    }
}

impl Rules for Bank {}
