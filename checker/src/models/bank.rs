//! The bank: transfers between accounts, which never go below zero.

use foldhash::HashMap;
use linpoint_histories::vocabulary::{Verb, Vocabulary};
use linpoint_histories::{Json, Value};

use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::commands::{Commands, Name};
use crate::binding::reading::{Verbs, integer, key_text};
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::profile::{Profile, Purpose};
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::Operation;
use crate::types::text::{clip, show_list};

pub(super) const MODEL: Entry = Entry {
    names: &["bank"],
    bind,
    profile: Profile {
        purposes: &[("total", Purpose::ReadAll)],
        ..Profile::PLAIN
    },
};

struct Bank {
    verbs: Verbs,
    /// Each account's index, by its name as a JSON object would spell it.
    accounts: HashMap<String, usize>,
    names: Vec<String>,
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
        verbs: setup.verbs(Vocabulary::BANK),
        first: first.collect::<Result<_, _>>()?,
        names: named.iter().map(|(name, _)| name.clone()).collect(),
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
    /// All the balances at once.
    Read,
}

#[derive(Debug, PartialEq)]
enum Ret {
    Moved(bool),
    Amount(i128),
    Balances(Vec<i128>),
}

impl Spec for Bank {
    type State = Vec<i128>;
    type Op = Op;
    type Ret = Ret;

    fn init(&self) -> Vec<i128> {
        self.first.clone()
    }

    fn step(&self, balances: &mut Vec<i128>, op: &Op) -> Ret {
        match *op {
            Op::Transfer { from, amount, .. } if balances[from] < amount => Ret::Moved(false),
            Op::Transfer { from, to, amount } => {
                balances[from] -= amount;
                balances[to] += amount;
                Ret::Moved(true)
            }
            Op::Balance(account) => Ret::Amount(balances[account]),
            Op::Read => Ret::Balances(balances.clone()),
            Op::Total => Ret::Amount(balances.iter().sum()),
        }
    }

    fn effect(&self, op: &Op, result: Option<&Ret>) -> Effect {
        match (op, result) {
            (Op::Transfer { .. }, None | Some(Ret::Moved(true))) => Effect::Other,
            _ => Effect::Reads,
        }
    }

    fn state_before(&self, _: &Op, result: Option<&Ret>) -> Option<Vec<i128>> {
        match result? {
            Ret::Balances(balances) => Some(balances.clone()),
            _ => None,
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

    fn describe_result(&self, result: &Ret) -> String {
        match result {
            Ret::Moved(moved) => moved.to_string(),
            Ret::Amount(amount) => amount.to_string(),
            Ret::Balances(balances) => self.describe_state(balances),
        }
    }
}

impl Bank {
    /// No transfer changes the total.
    fn total_is(&self, command: &mut Translation<'_>, amount: i128) {
        let total = command.number(Name::Plain("the total"), self.first.iter().sum());
        command.within(total, amount..=amount);
    }

    /// What a `read` returned. An account that it leaves out has nothing in it.
    fn balances(&self, operation: Operation<'_>) -> Result<Option<Vec<i128>>, String> {
        let values = operation.values();
        let unfit = || operation.bad_result("the balances, as an array or an object of integers,");
        let named: Vec<(Value, Value)> = match operation.result().map(|it| values.get(it)) {
            None if operation.is_pending() => return Ok(None),
            Some(Json::List(all)) => (0_u32..)
                .map(Value::from)
                .zip(all.iter().copied())
                .collect(),
            Some(Json::Map(pairs)) => pairs.to_vec(),
            _ => return Err(unfit()),
        };
        let mut balances = vec![0; self.first.len()];
        for (name, balance) in named {
            balances[self.account(operation, name)?] =
                integer(values, balance).ok_or_else(unfit)?;
        }
        Ok(Some(balances))
    }

    fn account(&self, operation: Operation<'_>, name: Value) -> Result<usize, String> {
        let index = name
            .as_int()
            .filter(|_| self.is_numbered)
            .and_then(|index| usize::try_from(index).ok());
        let index = index.filter(|&index| index < self.first.len());
        (index.or_else(|| {
            self.accounts
                .get(&key_text(operation.values(), name))
                .copied()
        }))
        .ok_or_else(|| {
            format!(
                "`init` has no account {}",
                clip(operation.values().display(name))
            )
        })
    }
}

/// The argument of a transfer as Jepsen writes it: `{:from 0, :to 1, :amount 3}`.
fn fields(transfer: Operation<'_>) -> Option<[Value; 3]> {
    let values = transfer.values();
    let Json::Map(pairs) = values.get(transfer.arg()?) else {
        return None;
    };
    let field = |name| {
        Some(
            pairs
                .iter()
                .find(|it| values.get(it.0) == Json::String(name))?
                .1,
        )
    };
    Some([field("from")?, field("to")?, field("amount")?])
}

impl Binding for Bank {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        const SHAPE: &str =
            "[from, to, amount] or an object with those keys, with an amount of 0 or more,";
        let op = match self.verbs.get(operation)? {
            Verb::Transfer => {
                let [from, to, amount] =
                    fields(operation).map_or_else(|| operation.list_arg(SHAPE), Ok)?;
                let amount = integer(operation.values(), amount).filter(|&amount| amount >= 0);
                let amount = amount.ok_or_else(|| operation.bad_arg(SHAPE))?;
                let (from, to) = (self.account(operation, from)?, self.account(operation, to)?);
                return Ok((
                    Op::Transfer { from, to, amount },
                    operation.bool_result()?.map(Ret::Moved),
                ));
            }
            Verb::Read => {
                operation.no_arg()?;
                return Ok((Op::Read, self.balances(operation)?.map(Ret::Balances)));
            }
            Verb::Balance => Op::Balance(self.account(operation, operation.any_arg()?)?),
            Verb::Total => operation.no_arg().map(|()| Op::Total)?,
            verb => unreachable!("no bank has {verb:?}"),
        };
        Ok((op, operation.integer_result()?.map(Ret::Amount)))
    }
}

impl Rules for Bank {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        let balance = |command: &mut Translation<'a>, account: usize| {
            let name = Name::Labelled("the balance of account", &self.names[account]);
            command.number(name, self.first[account])
        };
        translation.each(&mut |command, operation| {
            let mut is = |account, amount| {
                let balance = balance(command, account);
                command.within(balance, amount..=amount);
            };
            match self.call(operation) {
                (Op::Transfer { from, amount, .. }, Some(Ret::Moved(false))) => {
                    let from = balance(command, from);
                    command.within(from, ..amount);
                }
                (Op::Transfer { from, to, amount }, _) => {
                    let (from, to) = (balance(command, from), balance(command, to));
                    command.within(from, amount..);
                    command.add(from, -amount);
                    command.add(to, amount);
                }
                (Op::Balance(account), Some(Ret::Amount(amount))) => is(account, amount),
                (Op::Total, Some(Ret::Amount(amount))) => self.total_is(command, amount),
                (_, Some(Ret::Balances(all))) => {
                    (0..)
                        .zip(&all)
                        .for_each(|(account, &amount)| is(account, amount));
                    self.total_is(command, all.iter().sum());
                }
                _ => {}
            }
            Some(())
        })
    }
}
