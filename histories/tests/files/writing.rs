//! Writing keeps the operations and their order, or refuses.

use std::cell::Cell;

use linpoint_histories::{Format, History, Reader, Record, Value, Writer};
use proptest::prelude::*;

use crate::dump::precedes;
use crate::{SAMPLES, calls, meaning, read, seeded};

fn written(writer: &Writer, history: &History) -> Result<String, String> {
    let mut file = Vec::new();
    writer
        .write(history, &mut file)
        .map_err(|error| error.to_string())?;
    Ok(String::from_utf8(file).unwrap())
}

/// Pushes of distinct values on a coarse clock, so that ties of every kind are common.
fn tied_history() -> impl Strategy<Value = History> {
    prop::collection::vec(
        (0..3usize, 0..2u64, prop::option::weighted(0.93, 0..2u64)),
        1..8,
    )
    .prop_map(|steps| {
        let mut builder = History::builder();
        builder.header_mut().model = Some("stack".into());
        builder.allow_calls_after_pending();
        let (push, mut now) = (builder.name("push"), [0; 3]);
        for (value, (thread, gap, length)) in (0u32..).zip(steps) {
            let call = now[thread] + gap;
            now[thread] = call + length.unwrap_or(0);
            let record = Record::new(push, call).thread(builder.thread(Value::from(thread as u32)));
            builder.push(
                record
                    .arg(Value::from(value))
                    .returned(length.map(|_| now[thread])),
            );
        }
        builder.finish().unwrap()
    })
}

#[test]
fn every_format_keeps_what_precedes_what() {
    for format in Format::all() {
        let refused = Cell::new(0);
        proptest!(seeded(300), |(history in tied_history())| {
            let Ok(file) = written(&Writer::new(format), &history) else {
                refused.set(refused.get() + 1);
                return Ok(());
            };
            let again = read(&file);
            let mut copies: Vec<_> = again.iter().collect();
            copies.sort_by_key(|op| op.arg().unwrap().as_int());
            let pairs = copies.iter().flat_map(|&a| copies.iter().map(move |&b| precedes(a, b)));
            prop_assert_eq!(pairs.collect::<Vec<_>>(), meaning(&history).1, "{}", file);
            prop_assert!(copies.iter().zip(history.iter()).all(|(a, b)| a.return_time().is_some() == b.return_time().is_some()));
        });
        let has_ties = matches!(format, Format::Native | Format::Csv | Format::Tsv);
        assert!(
            refused.get() < 200 && (refused.get() == 0) == has_ties,
            "{format}: {refused:?}"
        );
    }
}

#[test]
fn samples_are_written_back_as_they_are() {
    let formats = [
        (0, Format::Native),
        (2, Format::Native),
        (4, Format::JepsenText),
        (7, Format::Csv),
    ];
    for (sample, format) in formats.map(|(at, format)| (SAMPLES[at], format)) {
        assert_eq!(
            written(&Writer::new(format), &read(sample)).unwrap(),
            sample
        );
    }
}

#[test]
fn objects_are_written_for_jepsen_only_as_independent_pairs() {
    let history = read(
        "thread,object,op,arg,result,call,return\na,7,cas,\"[1,2]\",true,1,2\nb,x,read,,3,3,4\n",
    );
    for format in Format::all().filter(|format| format.is_jepsen()) {
        assert!(
            written(&Writer::new(format), &history)
                .unwrap_err()
                .contains("several objects")
        );
        let file = written(&Writer::new(format).independent(true), &history).unwrap();
        let again = Reader::new()
            .independent(true)
            .read(file.as_bytes())
            .unwrap()
            .history;
        assert_eq!((calls(&again), again.scope_count()), (calls(&history), 3));
    }
}

#[test]
fn what_a_format_cannot_express_is_refused() {
    use Format::*;
    let cases = [
        (
            Intervals,
            r#""model":"queue""#,
            r#""op":"dequeue""#,
            "a pending operation",
        ),
        (
            Intervals,
            r#""model":"queue""#,
            r#""op":"enqueue","arg":-1,"return":2"#,
            "means empty",
        ),
        (
            Intervals,
            r#""model":"queue""#,
            r#""op":"enqueue","arg":"a","return":2"#,
            "not an integer",
        ),
        (
            Intervals,
            r#""model":"queue","capacity":1"#,
            r#""op":"dequeue""#,
            "`capacity`",
        ),
        (
            Intervals,
            r#""model":"set""#,
            r#""op":"insert","arg":1,"return":2"#,
            "no answer",
        ),
        (
            Violin,
            r#""model":"register""#,
            r#""op":"read""#,
            "the model `register`",
        ),
        (Violin, r#""seed":1"#, r#""op":"pop""#, "no model"),
        (
            Violin,
            r#""model":"stack""#,
            r#""op":"pop","object":1"#,
            "several objects",
        ),
        (
            Violin,
            r#""model":"stack""#,
            r#""op":"push","arg":"empty""#,
            "plain word",
        ),
        (
            Violin,
            r#""model":"stack""#,
            r#""op":"push","arg":"7""#,
            "plain word",
        ),
        (Jepsen, r#""init":0"#, r#""op":"read""#, "`init`"),
        (
            Jepsen,
            r#""seed":1"#,
            r#""op":"cas","arg":[1,2],"result":false,"return":2"#,
            "never happened",
        ),
        (
            Jepsen,
            r#""seed":1"#,
            r#""op":"add","arg":1,"result":1,"return":2"#,
            "in one `:value`",
        ),
        (
            Jepsen,
            r#""seed":1"#,
            r#""op":"read","return":2"#,
            "in one `:value`",
        ),
        (JepsenText, r#""seed":1"#, r#""op":"get","key":1"#, "a key"),
        (Csv, r#""seed":1"#, r#""op":"=1+1""#, "name"),
    ];
    for (format, header, op, cause) in cases {
        let history = read(format!(
            "{{\"linpoint\":1,{header}}}\n{{\"thread\":0,\"call\":1,{op}}}\n"
        ));
        let error = written(&Writer::new(format), &history).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
