//! The fast paths and the chunks against the plain parser.

use linpoint_histories::Reader;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::dump::{assert_all_paths_agree, assert_round_trips};
use crate::{SAMPLES, calls, seeded};

/// Digits of every length that matters, with leading zeros among them.
fn digits() -> impl Strategy<Value = String> {
    prop_oneof![8 => "[1-9]", 8 => "[1-9][0-9]{1,9}", 4 => "[1-9][0-9]{15,20}", 1 => "0[0-9]?"]
}

fn value() -> impl Strategy<Value = String> {
    let forms = [
        "#",
        "#",
        "#",
        "-#",
        "#.5",
        "#e1",
        "null",
        "true",
        "\"k#\"",
        "\"\\u003#\"",
        "[#, 2]",
        "{\"a\":#}",
    ];
    (select(forms.to_vec()), digits()).prop_map(|(form, digits)| form.replace('#', &digits))
}

/// Lines on threads of their own, so that most files are well formed.
fn native_file() -> impl Strategy<Value = String> {
    let keys = proptest::sample::subsequence(vec!["arg", "result", "key", "note"], 0..3);
    let line = (
        keys,
        value(),
        digits(),
        select(vec!["get", "put", "op2"]),
        any::<Index>(),
    );
    let style = (
        select(vec!["", " "]),
        select(vec!["\n", "\r\n", ",\n", " \n"]),
    );
    (prop::collection::vec(line, 1..6), style).prop_map(|(lines, (space, end))| {
        let mut file = String::new();
        for (thread, (keys, value, time, name, turn)) in lines.iter().enumerate() {
            let mut members: Vec<_> = keys
                .iter()
                .map(|key| format!("\"{key}\":{space}{value}"))
                .collect();
            members.push(format!(
                "\"op\":{space}\"{name}\",\"call\":{space}{time},\"return\":{time}1"
            ));
            members.push(format!("\"thread\":{space}1{thread}"));
            let turn = turn.index(members.len());
            members.rotate_left(turn);
            let line = format!("{{{}}}{end}", members.join(&format!(",{space}")));
            // The second line has the shape of the first, and other digits.
            file += &line;
            file += &line
                .replace(&format!(":{space}1{thread}"), &format!(":{space}2{thread}"))
                .replace('7', "0");
        }
        file
    })
}

fn intervals_file() -> impl Strategy<Value = String> {
    let name = select(vec!["enq", "deq", "deq", "peek", "PEEK"]);
    let value = prop_oneof![4 => digits(), 1 => "-[0-2]", 1 => "1\\.[05x]"];
    let line = (
        name,
        value,
        digits(),
        select(vec!["", "0", ".5"]),
        select(vec!["\n", "\n", "\r\n", " \n"]),
    );
    let line = line.prop_map(|(name, value, time, more, end)| {
        format!("{name} {value} {time} {time}{more}{end}")
    });
    prop::collection::vec(line, 1..8)
        .prop_map(|lines| format!("# queue\n{}# the end\n", lines.concat()))
}

/// A sample with a few bytes replaced, inserted or removed.
fn damaged_sample() -> impl Strategy<Value = Vec<u8>> {
    let edit = (
        any::<Index>(),
        0..3usize,
        "[]\\[{}()\",:;#/\\\\ \n\t0-9a-z.é-]{0,2}",
    );
    (select(SAMPLES.to_vec()), prop::collection::vec(edit, 0..3)).prop_map(|(sample, edits)| {
        let mut file = sample.as_bytes().to_vec();
        for (at, removed, inserted) in edits {
            let at = at.index(file.len());
            file.splice(at..file.len().min(at + removed), inserted.bytes());
        }
        file
    })
}

fn assert_agreement(files: impl Strategy<Value = Vec<u8>>, cases: u32) {
    let accepted = std::cell::Cell::new(0);
    proptest!(seeded(cases), |(file in files, chunk in 1..200usize, workers in 1..3usize, drop in any::<bool>())| {
        if let Some(history) = assert_all_paths_agree(&Reader::new().drop_cut_line(drop), &file, chunk, workers) {
            assert_round_trips(&history);
            accepted.set(accepted.get() + 1);
        }
    });
    let accepted = accepted.get();
    assert!(
        (cases / 10..cases * 9 / 10).contains(&accepted),
        "{accepted} of {cases} were read"
    );
}

#[test]
fn native_lines_read_the_same_on_every_path() {
    assert_agreement(native_file().prop_map(String::into_bytes), 1000);
}

#[test]
fn intervals_read_the_same_on_every_path() {
    assert_agreement(intervals_file().prop_map(String::into_bytes), 600);
}

#[test]
fn damaged_files_read_the_same_on_every_path() {
    assert_agreement(damaged_sample(), 2000);
}

#[test]
fn a_long_file_reads_the_same_on_several_cores() {
    let mut file = String::from("{\"linpoint\":1,\"model\":\"kv\"}\n");
    for at in 0..5000 {
        let (thread, key, call) = (at % 7, at % 13, at * 10);
        let extra = ["", ",\"arg\":[1,\"x\"]", ",\n \"node\":\"n1\""][at % 3];
        file += &format!(
            "{{\"thread\":{thread},\"op\":\"put\",\"key\":\"k{key}\"{extra},\"call\":{call},\"return\":{}}}\n",
            call + 70
        );
    }
    let history = assert_all_paths_agree(&Reader::new(), file.as_bytes(), 4096, 3).unwrap();
    assert_eq!(
        (history.len(), history.scope_count(), history.has_ties()),
        (5000, 14, true)
    );

    file += "{\"thread\":0,\"op\":\"put\",\"call\":9,\"return\":8}\n";
    let error = Reader::new()
        .chunked(4096, 3)
        .read(file.as_bytes())
        .unwrap_err();
    assert_eq!(error.line(), Some(file.lines().count()));
}

#[test]
fn an_object_that_never_closes_is_judged_the_same_wherever_a_chunk_ends() {
    for file in [
        "{\"thread\":0/* never closed\n]}\nmore",
        "{\"op\":\"read\",\n\"type\":\"ok\",\n\"f\":\"read\",\n\"process\":",
    ] {
        for chunk in 1..file.len() {
            assert!(assert_all_paths_agree(&Reader::new(), file.as_bytes(), chunk, 1).is_none());
        }
    }
}

/// A line that is longer than a chunk is cut at any byte, so also inside a mark of two.
#[test]
fn a_discarded_element_is_skipped_wherever_it_stands_and_a_chunk_ends() {
    let call = "{:process 0 :type :invoke :f :read :value nil}\n";
    let words = [
        "{", ":process", "0", ":type", ":ok", ":f", ":read", ":value", "[", "1", "#{", "2", "}",
        "#:a", "{", ":b", "3", "}", "]", "}",
    ];
    let file_of = |words: &[&str]| format!("{call}{}{}\n", " ".repeat(call.len()), words.join(" "));
    let read = |file: &str, chunk| {
        let history = assert_all_paths_agree(&Reader::new(), file.as_bytes(), chunk, 1);
        history.as_ref().map(calls)
    };
    let expected = Some(vec![r#"read() -> [1,[2],{"a/b":3}]"#.to_owned()]);
    for discarded in ["#_ x", "#_#_ 4 [5]", "^:meta"] {
        for place in 1..words.len() {
            let file = file_of(&[&words[..place], &[discarded], &words[place..]].concat());
            for chunk in call.len()..file.len() {
                assert_eq!(read(&file, chunk), expected, "chunks of {chunk}: {file}");
            }
        }
    }
}
