//! Accounts under one sequence lock: the textbook case of a read that spans many words.

use std::fmt;

use super::version::Version;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicU64, Mode, Native};

/// A fixed set of accounts, numbered from 0, whose total can be read without stopping transfers.
///
/// # Examples
///
/// ```
/// use linpoint_structures::SeqLockBank;
///
/// let bank = SeqLockBank::new([10, 0]);
/// assert!(bank.transfer(0, 1, 4));
/// assert_eq!([bank.balance(0), bank.balance(1), bank.total()], [6, 4, 10]);
/// ```
pub struct SeqLockBank<M: Mode = Native> {
    version: Version<M>,
    /// While the version is even, their sum is what it was at the start, and fits a `u64`.
    balances: Box<[AtomicU64<M>]>,
}

impl SeqLockBank {
    /// A bank with these opening balances.
    ///
    /// # Panics
    ///
    /// If their sum does not fit a `u64`.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::SeqLockBank::new([1, 2]).total(), 3);
    /// ```
    #[track_caller]
    pub fn new(balances: impl IntoIterator<Item = u64>) -> Self {
        Self::in_mode(balances)
    }
}

impl<M: Mode> SeqLockBank<M> {
    /// Like [`new`](SeqLockBank::new), in any mode.
    #[track_caller]
    pub fn in_mode(balances: impl IntoIterator<Item = u64>) -> Self {
        let balances = Vec::from_iter(balances);
        let total = balances.iter().copied().try_fold(0, u64::checked_add);
        assert!(total.is_some(), "the sum of the balances must fit a u64");
        let account = |(index, balance)| AtomicU64::new(balance).indexed("balance", index);
        Self {
            version: Version::new(),
            balances: balances.into_iter().enumerate().map(account).collect(),
        }
    }

    /// Moves `amount` between two accounts, and returns true, if `from` has that much.
    ///
    /// Blocking: it waits for other transfers, but never for readers. It takes effect at the
    /// compare-and-swap that makes the version odd.
    ///
    /// # Panics
    ///
    /// If either account does not exist.
    ///
    /// ```
    /// let bank = linpoint_structures::SeqLockBank::new([5, 0]);
    /// assert_eq!([bank.transfer(0, 1, 3), bank.transfer(0, 1, 3)], [true, false]);
    /// ```
    #[track_caller]
    pub fn transfer(&self, from: usize, to: usize, amount: u64) -> bool {
        self.move_funds(&self.balances[from], &self.balances[to], amount)
    }

    /// What `account` holds.
    ///
    /// Blocking: it waits while a transfer is in progress, since a bare load could see half of one.
    /// It takes effect at the load of the version that begins its last attempt.
    ///
    /// # Panics
    ///
    /// If the account does not exist.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::SeqLockBank::new([5, 7]).balance(1), 7);
    /// ```
    #[track_caller]
    pub fn balance(&self, account: usize) -> u64 {
        let balance = &self.balances[account];
        self.version.read(|| balance.load(Relaxed))
    }

    /// The sum of all balances. It blocks and takes effect as [`balance`](Self::balance) does.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::SeqLockBank::new([5, 7]).total(), 12);
    /// ```
    pub fn total(&self) -> u64 {
        // A torn sum can overflow, and is then thrown away.
        let add = |sum: u64, balance: &AtomicU64<M>| sum.wrapping_add(balance.load(Relaxed));
        self.version.read(|| self.balances.iter().fold(0, add))
    }

    /// How many accounts there are.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::SeqLockBank::new([5, 7]).accounts(), 2);
    /// ```
    pub fn accounts(&self) -> usize {
        self.balances.len()
    }

    fn move_funds(&self, from: &AtomicU64<M>, to: &AtomicU64<M>, amount: u64) -> bool {
        let _writing = self.version.lock();
        let Some(left) = from.load(Relaxed).checked_sub(amount) else {
            return false;
        };
        from.store(left, Relaxed);
        to.store(to.load(Relaxed) + amount, Relaxed);
        true
    }
}

impl<M: Mode> FromIterator<u64> for SeqLockBank<M> {
    fn from_iter<I: IntoIterator<Item = u64>>(balances: I) -> Self {
        Self::in_mode(balances)
    }
}

impl<M: Mode> fmt::Debug for SeqLockBank<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let snapshot = || Vec::from_iter(self.balances.iter().map(|balance| balance.load(Relaxed)));
        f.debug_tuple("SeqLockBank")
            .field(&self.version.read(snapshot))
            .finish()
    }
}
