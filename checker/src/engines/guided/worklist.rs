//! The work that a search has left, and the order in which it is done.

use std::collections::BTreeMap;

use crate::engines::random::mix;

/// A node of the search that has moves left.
#[derive(Copy, Clone)]
pub(super) struct Task<T> {
    pub(super) node: T,
    /// How many operations it has ordered.
    pub(super) depth: u32,
    /// The number of its next move. `None` until it has been looked at.
    next: Option<u32>,
}

/// Depth first, until the search stalls. Then it jumps to untried moves near the places that may
/// be to blame, instead of exhausting every order of the operations just before the dead end.
///
/// Nothing is ever dropped, so the search stays complete. The jumps are the same in every run.
pub(super) struct Worklist<T> {
    recent: Vec<Task<T>>,
    /// By depth, then by a serial number.
    deferred: BTreeMap<(u32, u64), Task<T>>,
    costly: BTreeMap<(u32, u64), Task<T>>,
    serial: u64,
    /// The greatest depth so far, and the depth of the last task given out.
    deepest: u32,
    current: u32,
    /// The backtracks since the last jump, and the jumps since `deepest` grew.
    backtracks: u32,
    jumps: u64,
    /// The most moves that any node had, which is about how many operations overlap.
    width: u32,
}

/// A few backtracks mend a wrong guess among the last moves. If they do not, the cause is likely
/// further back, where plain backtracking would take exponentially long to arrive.
const BACKTRACKS_BETWEEN_JUMPS: u32 = 12;

impl<T: Copy> Worklist<T> {
    pub(super) fn new(start: T) -> Worklist<T> {
        Worklist {
            recent: vec![Task {
                node: start,
                depth: 0,
                next: None,
            }],
            deferred: BTreeMap::new(),
            costly: BTreeMap::new(),
            serial: 0,
            deepest: 0,
            current: 0,
            backtracks: 0,
            jumps: 0,
            width: 2,
        }
    }

    #[inline]
    pub(super) fn add(&mut self, node: T, depth: u32) {
        self.recent.push(Task {
            node,
            depth,
            next: None,
        });
        if depth > self.deepest {
            (self.deepest, self.backtracks, self.jumps) = (depth, 0, 0);
        }
    }

    pub(super) fn deepest(&self) -> u32 {
        self.deepest
    }

    /// The task's move to make now, if any. The later ones are kept for their turn, and those
    /// that are `costly`, which must come last, until other ways have failed.
    ///
    /// With repeated values, a pending operation is costly: it gets past almost any dead end, and
    /// the price shows much later. Using too few is easy to put right, since one can come later.
    #[inline]
    pub(super) fn choose<M: Copy>(
        &mut self,
        task: Task<T>,
        moves: &[M],
        is_costly: impl Fn(M) -> bool,
    ) -> Option<M> {
        self.width = self.width.max(moves.len() as u32);
        let is_put_off = task.next.is_none() && is_costly(*moves.first()?);
        let number = task.next.unwrap_or(0);
        let later = Task {
            next: Some(number + u32::from(!is_put_off)),
            ..task
        };
        match moves.get(number as usize + usize::from(!is_put_off)) {
            Some(&next) if is_costly(next) => {
                self.serial += 1;
                self.costly.insert((task.depth, self.serial), later);
            }
            Some(_) => self.recent.push(later),
            None => {}
        }
        (!is_put_off).then(|| moves[number as usize])
    }

    /// The next task. `blame` turns a random number into the depth of an earlier choice that may
    /// have caused the deepest dead end, or into `None` for the dead end itself.
    #[inline]
    pub(super) fn next(&mut self, blame: impl FnOnce(u64) -> Option<u32>) -> Option<Task<T>> {
        let is_backtrack = self
            .recent
            .last()
            .is_some_and(|next| next.depth < self.current);
        self.backtracks += u32::from(is_backtrack);
        let task = match self.recent.is_empty() || self.backtracks > BACKTRACKS_BETWEEN_JUMPS {
            true => self.jump(blame),
            false => self.recent.pop(),
        }?;
        self.current = task.depth;
        Some(task)
    }

    fn jump(&mut self, blame: impl FnOnce(u64) -> Option<u32>) -> Option<Task<T>> {
        for task in self.recent.drain(..) {
            self.serial += 1;
            self.deferred.insert((task.depth, self.serial), task);
        }
        (self.backtracks, self.jumps) = (0, self.jumps + 1);
        let random = mix(self.jumps << 32 | u64::from(self.deepest));
        let around =
            blame(mix(random)).map_or(self.deepest, |depth| depth.saturating_add(self.width / 2));
        // Mostly near, and now and then further back, the more so the longer the stall lasts.
        let doublings = (random as u32).trailing_zeros().min(self.jumps.ilog2() / 2);
        let reach = (2 * u64::from(self.width)) << doublings;
        let depth = u64::from(around).saturating_sub((random >> 32) % reach) as u32;
        // There are about width² pairs of a depth and a move near the dead end. Once each has had
        // several chances, one jump in eight goes to a costly move.
        let is_long_stall =
            self.jumps > 8 * u64::from(self.width).pow(2) && self.jumps.is_multiple_of(8);
        let tasks = match self.deferred.is_empty() || (is_long_stall && !self.costly.is_empty()) {
            true => &mut self.costly,
            false => &mut self.deferred,
        };
        let at = (depth, mix(!random) % (self.serial + 1));
        // A task at that depth, or else the nearest shallower one, or else the shallowest.
        let (&key, _) = tasks
            .range(..=at)
            .next_back()
            .or_else(|| tasks.first_key_value())?;
        tasks.remove(&key)
    }

    pub(super) fn bytes(&self) -> usize {
        let deferred = self.deferred.len() + self.costly.len();
        size_of_val(&self.recent[..]) + deferred * 2 * size_of::<((u32, u64), Task<T>)>()
    }
}
