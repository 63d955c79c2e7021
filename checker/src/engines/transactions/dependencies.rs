//! Which transactions must come before which, and why.

use super::anomaly::{Anomaly, Cause, Dependency, Reason};
use super::graph::{Edges, Node};
use super::versions::{Access, KeyId, Versions};
use crate::types::id::{IdVec, id_range};
use crate::types::sub_history::{OpIndex, OpNumber};

/// An order of the transactions that took effect, or a cycle. Without `is_real_time` it keeps only
/// program order.
pub(super) fn serialize(
    versions: &Versions<'_>,
    is_real_time: bool,
) -> Result<Vec<OpNumber>, Anomaly> {
    let sub_history = versions.sub_history;
    let mut took_effect: IdVec<OpIndex, bool> =
        sub_history.iter().map(|it| !it.is_pending()).collect();
    for access in versions.accesses.iter() {
        took_effect[access.transaction] |= access.place.is_some();
    }
    let effective: Vec<OpIndex> = id_range(0..sub_history.len())
        .filter(|&it| took_effect[it])
        .collect();

    let mut edges = Edges::new(sub_history.len());
    add_data_edges(versions, &took_effect, &mut edges);
    if is_real_time {
        add_real_time_edges(versions, &effective, &mut edges);
    }
    // Without ties, real time implies program order.
    if !is_real_time || sub_history.history.has_ties() {
        add_program_order_edges(versions, effective, &mut edges);
    }
    match edges.sort() {
        Ok(mut order) => {
            order.retain(|&it| took_effect[it]);
            Ok(order
                .iter()
                .map(|&it| versions.operation(it).number)
                .collect())
        }
        Err(cycle) => Err(explain(versions, cycle, is_real_time)),
    }
}

/// Each version of a key has a junction, at which it ends. Its writer and its readers come before
/// that, and the next version's writer after. The appends that nobody saw follow the last.
fn add_data_edges(versions: &Versions<'_>, took_effect: &IdVec<OpIndex, bool>, edges: &mut Edges) {
    let mut ends: IdVec<KeyId, Vec<Node>> = IdVec::default();
    for key in versions.keys.iter() {
        let mut chain = vec![edges.junction(None)];
        for (version, &writer) in key.writers.iter().enumerate() {
            let (writer, previous) = (versions.accesses[writer].transaction, chain[version]);
            let end = edges.junction(Some(previous));
            edges.add(previous, writer);
            edges.add(writer, end);
            chain.push(end);
        }
        ends.push(chain);
    }
    for access in versions
        .accesses
        .iter()
        .filter(|it| took_effect[it.transaction])
    {
        let (writers, ends) = (&versions.keys[access.key].writers, &ends[access.key]);
        match versions.version_found(access) {
            Some(version) => {
                if let Some(&writer) = writers[..version].last() {
                    edges.add(versions.accesses[writer].transaction, access.transaction);
                }
                // A reader that appends is itself the next writer.
                if access.appended.is_empty() {
                    edges.add(access.transaction, ends[version]);
                }
            }
            None if access.place.is_none() => edges.add(ends[writers.len()], access.transaction),
            None => {}
        }
    }
}

/// Each return has a junction, and each call follows the last of those before it.
fn add_real_time_edges(versions: &Versions<'_>, effective: &[OpIndex], edges: &mut Edges) {
    let operations = || effective.iter().map(|&it| (versions.operation(it), it));
    let completed = operations().filter(|(operation, _)| !operation.is_pending());
    let mut returns: Vec<_> = completed
        .map(|(operation, it)| (operation.ret, it))
        .collect();
    returns.sort_unstable();
    let mut junctions = Vec::with_capacity(returns.len());
    for &(_, transaction) in &returns {
        let junction = edges.junction(junctions.last().copied());
        edges.add(transaction, junction);
        junctions.push(junction);
    }
    for (operation, transaction) in operations() {
        let earlier = returns.partition_point(|&(time, _)| time < operation.call);
        if let Some(&junction) = junctions[..earlier].last() {
            edges.add(junction, transaction);
        }
    }
}

/// Likewise within each thread. A pending transaction precedes nothing.
fn add_program_order_edges(
    versions: &Versions<'_>,
    mut effective: Vec<OpIndex>,
    edges: &mut Edges,
) {
    effective.sort_by_cached_key(|&it| versions.operation(it).call);
    let mut latest = vec![None; versions.sub_history.history.thread_count()];
    for transaction in effective {
        let operation = versions.operation(transaction);
        let Some(thread) = operation.thread_index() else {
            continue;
        };
        if let Some(junction) = latest[thread] {
            edges.add(junction, transaction);
        }
        if !operation.is_pending() {
            let junction = edges.junction(latest[thread]);
            edges.add(transaction, junction);
            latest[thread] = Some(junction);
        }
    }
}

fn explain(versions: &Versions<'_>, mut cycle: Vec<OpIndex>, is_real_time: bool) -> Anomaly {
    // The fault is there to be seen once the last of them has returned.
    let culprit = (0..cycle.len()).max_by_key(|&at| {
        let operation = versions.operation(cycle[at]);
        (!operation.is_pending()).then_some(operation.ret)
    });
    cycle.rotate_left(culprit.unwrap_or(0));
    let number = |transaction| versions.operation(transaction).number;
    let mut transactions: Vec<_> = cycle.iter().copied().map(number).collect();
    let mut dependencies = Vec::new();
    for (&before, &after) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
        let reason = reason(versions, before, after, is_real_time);
        if let Reason::WriteWrite { reader, .. } = reason {
            transactions.push(reader);
        }
        // Only a read of one of its values shows that a pending transaction took effect.
        if versions.operation(after).is_pending() {
            let seen = versions
                .accesses_of(after)
                .iter()
                .find(|it| it.place.is_some());
            let reader = seen.and_then(|it| versions.keys[it.key].longest.get());
            transactions.extend(reader.map(|it| versions.number(it)));
        }
        dependencies.push(Dependency {
            before: number(before),
            after: number(after),
            reason,
        });
    }
    Anomaly {
        transactions,
        cause: Cause::Cycle(dependencies),
    }
}

/// The plainest reason for an edge. It is found again from the two transactions, so that the graph
/// needs no labels.
fn reason(versions: &Versions<'_>, before: OpIndex, after: OpIndex, is_real_time: bool) -> Reason {
    let (earlier, later) = (versions.operation(before), versions.operation(after));
    if is_real_time && earlier.ret < later.call {
        return Reason::RealTime;
    }
    if earlier.thread_id().is_some()
        && earlier.thread_id() == later.thread_id()
        && earlier.precedes(later)
    {
        return Reason::ProgramOrder;
    }
    let reasons = versions.accesses_of(before).iter().filter_map(|first| {
        let second = versions
            .accesses_of(after)
            .iter()
            .find(|it| it.key == first.key)?;
        data_reason(versions, first, second)
    });
    let plainest = reasons.min_by_key(|reason| matches!(reason, Reason::WriteWrite { .. }));
    plainest.expect("every edge comes from time, a thread or a key")
}

/// Why one access to a key must come before another, if it must.
fn data_reason(versions: &Versions<'_>, first: &Access<'_>, second: &Access<'_>) -> Option<Reason> {
    let key = versions.keys[first.key].name;
    let is_within = |place: Option<usize>, length| place.is_some_and(|place| place < length);
    if second
        .found
        .is_some_and(|found| is_within(first.place, found.len()))
    {
        let value = first.appended[0];
        return Some(Reason::WriteRead { key, value });
    }
    let &value = second.appended.first()?;
    if first
        .found
        .is_some_and(|found| !is_within(second.place, found.len()))
    {
        return Some(Reason::ReadWrite { key, value });
    }
    let reader = versions.number(versions.keys[first.key].longest.get()?);
    (!is_within(second.place, first.place?)).then(|| Reason::WriteWrite {
        key,
        values: [first.appended[0], value],
        reader,
    })
}
