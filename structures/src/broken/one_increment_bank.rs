//! A bank under a seqlock whose writers increment the version once, as one textbook words it.

use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicBool, AtomicU64, Mode, Native, spin_until};

/// A bank whose total can miss the money that is on its way.
///
/// **The bug.** With one increment for each update, the version does not tell that an update is
/// under way. A reader that runs wholly inside a transfer sees the same version twice, and accepts
/// a state in which the money has left one account and not reached the other.
///
/// **The cure.** Increment before the update and again after it, and have readers reject an odd
/// version, as `SeqLockBank` does.
///
/// ```
/// let bank = <linpoint_structures::broken::OneIncrementBank>::in_mode(&[10, 0]);
/// assert!(bank.transfer(0, 1, 4));
/// assert_eq!((bank.balance(1), bank.total()), (4, 10));
/// ```
#[derive(Debug)]
pub struct OneIncrementBank<M: Mode = Native> {
    /// Held by the one writer.
    locked: AtomicBool<M>,
    version: AtomicU64<M>,
    balances: Box<[AtomicU64<M>]>,
}

impl<M: Mode> OneIncrementBank<M> {
    /// A bank with these balances. Its methods panic on an account that it lacks.
    pub fn in_mode(balances: &[u64]) -> Self {
        let account = |(index, &funds)| AtomicU64::new(funds).indexed("balance", index);
        Self {
            locked: AtomicBool::new(false).named("locked"),
            version: AtomicU64::new(0).named("version"),
            balances: balances.iter().enumerate().map(account).collect(),
        }
    }

    /// Moves `amount` if `from` has that much, and tells whether it had.
    pub fn transfer(&self, from: usize, to: usize, amount: u64) -> bool {
        let (from, to) = (&self.balances[from], &self.balances[to]);
        spin_until::<M>(|| !self.locked.swap(true, SeqCst));
        self.version.fetch_add(1, SeqCst);
        let covered = from.load(SeqCst) >= amount;
        if covered {
            from.fetch_sub(amount, SeqCst);
            to.fetch_add(amount, SeqCst);
        }
        // The bug: a second increment belongs here.
        self.locked.store(false, SeqCst);
        covered
    }

    /// The funds in one account.
    pub fn balance(&self, account: usize) -> u64 {
        self.read(&self.balances[account..=account])
    }

    /// The funds in all accounts.
    pub fn total(&self) -> u64 {
        self.read(&self.balances)
    }

    fn read(&self, accounts: &[AtomicU64<M>]) -> u64 {
        loop {
            let version = self.version.load(SeqCst);
            let funds = accounts.iter().map(|account| account.load(SeqCst));
            let sum = funds.fold(0, u64::wrapping_add);
            if self.version.load(SeqCst) == version {
                return sum;
            }
        }
    }
}
