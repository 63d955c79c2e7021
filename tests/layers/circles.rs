//! Finds circles among sibling modules.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::modules::Crate;
use crate::names::dependencies;

/// For each module, the siblings that it depends on, each with a sentence that says where.
type Graph<'a> = BTreeMap<&'a [String], BTreeMap<&'a [String], String>>;

/// The shortest circle through each module that is on one, as a sentence for each step.
pub(crate) fn find(krate: &Crate) -> BTreeSet<Vec<String>> {
    let dependencies = dependencies(krate);
    let mut graph = Graph::new();
    for dependency in &dependencies {
        let (user, definer) = (&dependency.user, &dependency.definer);
        // The dependency counts between the two siblings at which the paths part. They never part
        // if one module is inside the other.
        if let Some(fork) = user.iter().zip(definer).position(|(a, b)| a != b) {
            let [who, what, whose] = [user, &dependency.path, definer].map(|path| path.join("::"));
            let edges = graph.entry(&user[..=fork]).or_default();
            edges.insert(&definer[..=fork], format!("{who} names {what}, of {whose}"));
        }
    }
    let circles = graph
        .keys()
        .filter_map(|start| shortest_circle(&graph, start));
    circles.collect()
}

fn shortest_circle(graph: &Graph<'_>, start: &[String]) -> Option<Vec<String>> {
    let mut seen = BTreeSet::new();
    let mut queue = VecDeque::from([(start, Vec::new())]);
    while let Some((module, steps)) = queue.pop_front() {
        for (&next, step) in graph.get(module).into_iter().flatten() {
            let mut steps = [&steps[..], std::slice::from_ref(step)].concat();
            if next == start {
                // One circle reads the same from whichever module it was found.
                let first = (0..steps.len()).min_by_key(|&index| &steps[index])?;
                steps.rotate_left(first);
                return Some(steps);
            }
            if seen.insert(next) {
                queue.push_back((next, steps));
            }
        }
    }
    None
}
