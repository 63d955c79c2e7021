//! Names for addresses and values, which are the same in every run.

use std::collections::{HashMap, HashSet};

use linpoint_runtime::{Block, Event, EventKind, Machine, Region};

use super::places::Places;

/// Numbers from here on are more likely bit patterns than counts.
const HEXADECIMAL: u128 = 1 << 24;

pub(super) struct Names {
    /// The addresses of the blocks that atomics have pointed to, in order of appearance.
    nodes: Vec<usize>,
    /// Those of other blocks that have been named.
    blocks: Vec<usize>,
    /// Each location in order of appearance, with its name in the source if that is known.
    locations: Vec<(usize, Option<String>)>,
    named: HashMap<usize, String>,
    /// The locations that have held a pointer.
    pointers: HashSet<usize>,
}

fn block_at(machine: &Machine, address: u128) -> Option<Block> {
    let (address, blocks) = (usize::try_from(address).ok()?, machine.blocks());
    let before = blocks[..blocks.partition_point(|block| block.address <= address)].last();
    before
        .copied()
        .filter(|block| address < block.address + block.size.max(1))
}

pub(super) fn is_pointer(machine: &Machine, value: u64) -> bool {
    matches!(
        machine.region(value as usize),
        Region::Heap | Region::Static(..)
    )
}

impl Names {
    pub(super) fn new(places: &mut Places<'_>, events: &[Event]) -> Self {
        let (mut nodes, mut pointers) = (Vec::new(), HashSet::new());
        let (mut locations, mut index) = (Vec::new(), HashMap::new());
        for event in events {
            let address = match event.kind {
                EventKind::Atomic(atomic) => {
                    let values = [atomic.expected, atomic.read, atomic.written]
                        .into_iter()
                        .flatten();
                    for block in values.filter_map(|value| block_at(places.machine, value)) {
                        pointers.insert(atomic.address);
                        if !nodes.contains(&block.address) {
                            nodes.push(block.address);
                        }
                    }
                    atomic.address
                }
                EventKind::Native(address) | EventKind::Block(address) => address,
                _ => continue,
            };
            let at = *index.entry(address).or_insert_with(|| {
                locations.push((address, None));
                locations.len() - 1
            });
            if locations[at].1.is_none() {
                locations[at].1 = event.site.and_then(|site| places.receiver(site));
            }
        }
        Self {
            nodes,
            blocks: Vec::new(),
            locations,
            named: HashMap::new(),
            pointers,
        }
    }

    pub(super) fn is_node(&self, address: usize) -> bool {
        self.nodes.contains(&address)
    }

    /// `node 2`, `block 1+16`, a static's name, or `thread 1's stack`.
    pub(super) fn memory(&mut self, machine: &Machine, address: usize) -> String {
        let at = |name: String, offset: usize| match offset {
            0 => name,
            _ => format!("{name}+{offset}"),
        };
        if let Some(block) = block_at(machine, address as u128) {
            return at(self.block(block.address), address - block.address);
        }
        match machine.region(address) {
            Region::Static(name, offset) => at(name, offset),
            Region::Stack(thread) => format!("thread {}'s locals", thread.index()),
            Region::Heap | Region::Other => "memory from before the run".to_owned(),
        }
    }

    pub(super) fn block(&mut self, address: usize) -> String {
        if let Some(index) = self.nodes.iter().position(|&node| node == address) {
            return format!("node {}", index + 1);
        }
        if !self.blocks.contains(&address) {
            self.blocks.push(address);
        }
        let index = self
            .blocks
            .iter()
            .take_while(|&&block| block != address)
            .count();
        format!("block {}", index + 1)
    }

    /// The name of an atomic, which no other has.
    pub(super) fn location(&mut self, machine: &Machine, address: usize) -> String {
        if let Some(name) = self.named.get(&address) {
            return name.clone();
        }
        let label = self.locations.iter().find(|location| location.0 == address);
        let node = block_at(machine, address as u128).filter(|block| self.is_node(block.address));
        let plain = match (
            label.and_then(|location| location.1.clone()),
            node,
            machine.region(address),
        ) {
            (Some(label), Some(node), _) => format!("{label} of {}", self.block(node.address)),
            (Some(label), None, _) => label,
            (None, Some(_), _) | (None, _, Region::Static(..)) => self.memory(machine, address),
            (None, ..) => "atomic".to_owned(),
        };
        let numbered = (2..).map(|number| format!("{plain} #{number}"));
        let is_free = |name: &String| self.named.values().all(|taken| taken != name);
        let name = [plain.clone()]
            .into_iter()
            .chain(numbered)
            .find(is_free)
            .unwrap_or(plain);
        self.named.insert(address, name.clone());
        name
    }

    /// A value that the atomic at `address` held.
    pub(super) fn value(&mut self, machine: &Machine, address: usize, value: u128) -> String {
        let pointer = usize::try_from(value).unwrap_or_default();
        match value {
            0 if self.pointers.contains(&address) => "null".to_owned(),
            0..HEXADECIMAL => value.to_string(),
            _ if block_at(machine, value).is_some() => self.memory(machine, pointer),
            _ => match machine.region(pointer) {
                Region::Static(..) | Region::Stack(_) => {
                    format!("&{}", self.memory(machine, pointer))
                }
                _ if (1..HEXADECIMAL).contains(&((1_u128 << 64).wrapping_sub(value))) => {
                    (value as i64).to_string()
                }
                _ => format!("{value:#x}"),
            },
        }
    }
}
