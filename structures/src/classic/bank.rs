//! A bank with a lock for each account.

use super::semaphore::binary::Binary;
use super::variable::{Variable, signed};
use crate::sync::{AtomicU64, Mode, Native};

/// Accounts, numbered from 0, that may not be overdrawn. An operation takes effect while it holds
/// all the locks that it needs. The methods panic on an account that the bank lacks.
pub trait Bank: Send + Sync {
    /// A bank with these balances.
    fn with_balances(balances: &[u64]) -> Self
    where
        Self: Sized;

    /// Moves `amount` if `from` has that much, and tells whether it had.
    fn transfer(&self, from: usize, to: usize, amount: u64) -> bool;

    /// The funds in one account.
    fn balance(&self, account: usize) -> i64;

    /// The funds in all accounts.
    fn total(&self) -> i64;
}

/// Takes its locks in the order of the accounts' numbers, so there is no cycle of waiting.
#[derive(Debug)]
pub struct LockedBank<M: Mode = Native> {
    locks: Box<[Binary<M>]>,
    balances: Box<[AtomicU64<M>]>,
}

impl<M: Mode> LockedBank<M> {
    /// Runs `work` while holding the lock of `first`, and then of `second` if that is another.
    fn holding<R>(&self, first: usize, second: usize, work: impl FnOnce() -> R) -> R {
        let (outer, inner) = (&self.locks[first], &self.locks[second]);
        outer.acquire();
        if second != first {
            inner.acquire();
        }
        let result = work();
        if second != first {
            inner.release();
        }
        outer.release();
        result
    }

    #[track_caller]
    fn funds(&self, account: usize) -> i64 {
        self.balances[account].get() as i64
    }

    fn covers(&self, account: usize, amount: u64) -> bool {
        u64::try_from(self.funds(account)).is_ok_and(|funds| funds >= amount)
    }

    fn pay(&self, from: usize, to: usize, amount: u64) {
        let (from, to) = (&self.balances[from], &self.balances[to]);
        from.set(from.get().wrapping_sub(amount));
        to.set(to.get().wrapping_add(amount));
    }

    fn pay_if_covered(&self, from: usize, to: usize, amount: u64) -> bool {
        let covered = self.covers(from, amount);
        if covered {
            self.pay(from, to, amount);
        }
        covered
    }
}

impl<M: Mode> Bank for LockedBank<M> {
    fn with_balances(balances: &[u64]) -> Self {
        let account = |(index, &funds)| signed(funds).indexed("balance", index);
        Self {
            locks: Binary::array("lock", balances.len()),
            balances: balances.iter().enumerate().map(account).collect(),
        }
    }

    fn transfer(&self, from: usize, to: usize, amount: u64) -> bool {
        self.holding(from.min(to), from.max(to), || {
            self.pay_if_covered(from, to, amount)
        })
    }

    fn balance(&self, account: usize) -> i64 {
        self.holding(account, account, || self.funds(account))
    }

    fn total(&self) -> i64 {
        for lock in &self.locks {
            lock.acquire();
        }
        let funds = (0..self.balances.len()).map(|account| self.funds(account));
        let total = funds.fold(0, i64::wrapping_add);
        for lock in &self.locks {
            lock.release();
        }
        total
    }
}

/// All of [`Bank`] but `transfer`, for a newtype of [`LockedBank`].
macro_rules! like_locked_bank {
    () => {
        fn with_balances(balances: &[u64]) -> Self {
            Self(LockedBank::with_balances(balances))
        }

        fn balance(&self, account: usize) -> i64 {
            self.0.balance(account)
        }

        fn total(&self) -> i64 {
            self.0.total()
        }
    };
}

/// Locks the source of a transfer, and then its target.
///
/// **The bug.** Two transfers in opposite directions each hold the lock that the other waits for.
///
/// **The cure.** Take the locks in one global order.
#[derive(Debug)]
pub struct SourceFirstBank<M: Mode = Native>(LockedBank<M>);

impl<M: Mode> Bank for SourceFirstBank<M> {
    like_locked_bank!();

    fn transfer(&self, from: usize, to: usize, amount: u64) -> bool {
        self.0
            .holding(from, to, || self.0.pay_if_covered(from, to, amount))
    }
}

/// Checks the funds under one locking, and moves them under another.
///
/// **The bug.** Two transfers both find the same money there, and both spend it.
///
/// **The cure.** Hold the lock from the check to the payment.
#[derive(Debug)]
pub struct OverdraftBank<M: Mode = Native>(LockedBank<M>);

impl<M: Mode> Bank for OverdraftBank<M> {
    like_locked_bank!();

    fn transfer(&self, from: usize, to: usize, amount: u64) -> bool {
        let bank = &self.0;
        let covered = bank.holding(from, from, || bank.covers(from, amount));
        if covered {
            bank.holding(from.min(to), from.max(to), || bank.pay(from, to, amount));
        }
        covered
    }
}
