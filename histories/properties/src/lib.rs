//! What must hold for any bytes at all. The tests of the formats and the fuzzers both assert it.

use std::fmt::Write;

use linpoint_histories::{
    Format, History, Loaded, Operation, ReadError, ReadErrorKind, Reader, Value, Writer,
};

/// The definition that every format must keep.
pub fn precedes(a: Operation<'_>, b: Operation<'_>) -> bool {
    let in_thread = a.thread().is_some()
        && a.thread() == b.thread()
        && (a.call_time(), a.number()) < (b.call_time(), b.number());
    a.return_time()
        .is_some_and(|time| time < b.call_time() || in_thread)
}

/// Everything about one operation but its line and times, free of table indices.
fn operation(op: Operation<'_>) -> String {
    let show = |value: Option<Value>| value.map(|it| op.values().display(it).to_string());
    let fields = [op.thread(), op.object(), op.key(), op.arg(), op.result()].map(show);
    format!("{:?} {fields:?}", op.name())
}

/// Each operation, with the ranks of its times.
fn operations(history: &History) -> Vec<(String, [Option<usize>; 2])> {
    let ends = |op: Operation<'_>| [Some(op.call_time()), op.return_time()];
    let mut times: Vec<_> = history.iter().flat_map(ends).flatten().collect();
    times.sort_unstable();
    let rank = |time: Option<u64>| time.map(|time| times.partition_point(|&other| other < time));
    history
        .iter()
        .map(|op| (operation(op), ends(op).map(rank)))
        .collect()
}

fn outcome(read: &Result<Loaded, ReadError>) -> String {
    let Loaded {
        history,
        format,
        warnings,
        ..
    } = match read {
        Ok(loaded) => loaded,
        Err(error) => return format!("{:?} at {:?}", error.kind(), error.line()),
    };
    let mut text = format!(
        "{format} {} {:?} {:?} {} {}\n",
        warnings.len(),
        history.header(),
        history.events(),
        history.has_ties(),
        history.in_program_order()
    );
    for op in history.iter() {
        let notes: Vec<_> = op
            .notes()
            .map(|(key, it)| format!("{key}={}", op.values().display(it)))
            .collect();
        writeln!(text, "{op:?} {:?} {} {notes:?}", op.line(), operation(op)).unwrap();
    }
    text
}

/// Asserts that the fast paths, small chunks and several workers all give what the plain parser
/// gives for the file in one piece, and gives that.
pub fn assert_all_paths_agree(
    reader: &Reader,
    file: &[u8],
    chunk: usize,
    workers: usize,
) -> Option<History> {
    let whole = reader.clone().chunked(file.len() + 64, 1);
    let plain = whole.clone().plain().read(file);
    let (expected, text) = (outcome(&plain), String::from_utf8_lossy(file));
    assert_eq!(
        outcome(&whole.read(file)),
        expected,
        "fast path on {text:?}"
    );
    // Where the packing is broken, small chunks may meet a bad line first.
    if plain
        .as_ref()
        .is_err_and(|error| error.kind() == ReadErrorKind::Io)
    {
        return None;
    }
    let chunked = reader.clone().chunked(chunk, workers).read(file);
    assert_eq!(outcome(&chunked), expected, "chunks of {chunk} on {text:?}");
    plain.ok().map(|loaded| loaded.history)
}

/// Asserts that the formats which refuse nearly nothing give the same operations back.
pub fn assert_round_trips(history: &History) {
    for format in [Format::Native, Format::Csv, Format::Tsv] {
        let mut file = Vec::new();
        if history.is_empty() || Writer::new(format).write(history, &mut file).is_err() {
            assert!(history.is_empty() || format != Format::Native);
            continue;
        }
        let text = String::from_utf8_lossy(&file);
        let again = Reader::new().chunked(file.len() + 64, 1).read(&file[..]);
        let again = again
            .unwrap_or_else(|error| panic!("{error}\n{text}"))
            .history;
        assert_eq!(operations(&again), operations(history), "{text}");
        let settings = |it: &History| {
            (
                it.header().model.clone(),
                it.header().init.clone(),
                it.header().capacity,
            )
        };
        assert_eq!(settings(&again), settings(history), "{text}");
    }
}
