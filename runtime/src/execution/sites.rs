//! Call stacks, and what the options say about the code at a site.

use std::sync::atomic::Ordering;

use crate::event::{Instruction, Site, StackId};
use crate::options::{Line, Reordering};
use crate::system::symbols::{self, Frame, Map, Symbols};
use crate::thread::ThreadId;

pub(crate) struct Sites {
    pub(crate) symbols: Symbols,
    stacks: Vec<Vec<usize>>,
    last_stacks: Map<(ThreadId, usize), Site>,
    /// The plain accesses that have been in a race. Only they get stacks, since there are so many.
    /// They are kept from one execution to the next.
    raced: Map<usize, ()>,
    /// Whether this execution added to `raced`, and so would know more if it ran again.
    pub(crate) has_learnt: bool,
    lines: Map<usize, Option<Line>>,
}

impl Sites {
    pub(super) fn new(symbols: Symbols) -> Self {
        Self {
            symbols,
            stacks: Vec::new(),
            last_stacks: Map::default(),
            raced: Map::default(),
            has_learnt: false,
            lines: Map::default(),
        }
    }

    pub(super) fn clear(&mut self) {
        self.stacks.clear();
        self.last_stacks.clear();
        self.has_learnt = false;
    }

    /// The site at `pc` in the running thread, with its stack.
    pub(crate) fn here(&mut self, pc: usize) -> Site {
        let mut stack = symbols::backtrace();
        // The frames before it are the hook's.
        match stack.iter().position(|&frame| frame == pc) {
            Some(position) => drop(stack.drain(..position)),
            None => stack.insert(0, pc),
        }
        self.stacks.push(stack);
        let stack = Some(StackId(self.stacks.len() as u32 - 1));
        Site { pc, stack }
    }

    pub(super) fn of_step(&mut self, thread: ThreadId, pc: usize, is_spinning: bool) -> Site {
        if is_spinning && let Some(&site) = self.last_stacks.get(&(thread, pc)) {
            return site;
        }
        let site = self.here(pc);
        self.last_stacks.insert((thread, pc), site);
        site
    }

    pub(super) fn has_raced(&self, pc: usize) -> bool {
        self.raced.contains_key(&pc)
    }

    pub(super) fn note_race(&mut self, site: Site) {
        self.has_learnt |= self.raced.insert(site.pc, ()).is_none();
    }

    /// The functions that were running at `site`, innermost first.
    pub(crate) fn frames(&mut self, site: Site) -> Vec<Frame> {
        let stack = site.stack.and_then(|id| self.stacks.get(id.0 as usize));
        let mut frames = Vec::new();
        for &pc in stack.map_or(&[site.pc][..], Vec::as_slice) {
            frames.extend_from_slice(&self.symbols.frames(pc));
        }
        frames
    }

    pub(super) fn is_excused(&mut self, site: Site, excused: &[String]) -> bool {
        let is_within = |frame: &Frame| excused.iter().any(|path| frame.is_within(path));
        self.frames(site).iter().any(is_within)
    }

    /// The line by which a [`Reordering`] names the access at `pc`, unless that is std's own.
    pub(crate) fn line(&mut self, pc: usize) -> Option<&Line> {
        let line = self.lines.entry(pc).or_insert_with(|| {
            let frames = self.symbols.frames(pc);
            let is_std_s_own = |frame: &Frame| frame.is_library() && !frame.is_atomic_method();
            let mut inner = frames.iter().take_while(|frame| frame.is_library());
            let frame = Frame::most_telling(&frames).filter(|frame| !frame.is_library());
            let frame = frame.filter(|_| !inner.any(is_std_s_own));
            frame.map(|frame| frame.line.clone())
        });
        line.as_ref()
    }

    pub(super) fn reordered(
        &mut self,
        pc: usize,
        instruction: Instruction,
        reorderings: &[Reordering],
    ) -> Option<Ordering> {
        if reorderings.is_empty() {
            return None;
        }
        let line = self.line(pc)?;
        let applies = |r: &&Reordering| r.instruction == instruction && r.line == *line;
        reorderings.iter().find(applies).map(|r| r.ordering)
    }
}
