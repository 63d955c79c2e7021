//! Bad input gets its line and its cause.

use std::io::Read;
use std::sync::Arc;

use linpoint_histories::ReadErrorKind::{self, *};
use linpoint_histories::{Format, Reader};

use crate::{SAMPLES, calls, read, refusal};

/// Asserts that each line, put after `before`, is refused for its cause.
#[track_caller]
pub(crate) fn assert_refused_after(before: &str, cases: &[(&str, &str)]) {
    for (line, cause) in cases {
        let error = refusal(format!("{before}{line}\n"));
        assert!(error.cause().contains(cause), "{line}: {error}");
        assert_eq!(
            error.line(),
            Some(before.lines().count() + 1),
            "{line}: {error}"
        );
    }
}

#[test]
fn a_bad_native_line_is_named() {
    assert_refused_after(
        SAMPLES[0],
        &[
            (
                r#"{"thread":5,"op":"a","call":9,"return":8}"#,
                "returns before its call",
            ),
            (
                r#"{"thread":5,"op":"a","return":8}"#,
                "a return with no call",
            ),
            (r#"{"thread":5,"call":8}"#, "`op` is missing"),
            (
                r#"{"thread":0,"op":"a","call":27,"return":40}"#,
                "overlapping calls on thread 0: its call at line 5",
            ),
            (
                r#"{"thread":2,"op":"a","call":50,"return":60}"#,
                "line 4 never returned",
            ),
            (
                r#"{"thread":5,"op":"a","result":1,"call":8}"#,
                "a result but no return",
            ),
            (r#"{"op":"a","call":8,"return":9}"#, "some have none"),
            (
                r#"{"thread":[5],"op":"a","call":8}"#,
                "an integer or a string",
            ),
            (r#"{"thread":5,"op":7,"call":8}"#, "name as a string"),
            (
                r#"{"thread":5,"op":"a","call":"noon"}"#,
                "a time must be a number",
            ),
            (
                r#"{"thread":5,"op":"a","call":1,"call":2}"#,
                "`call` appears twice",
            ),
            (r#"{"thread":5,"op":"a","arg":NaN,"call":1}"#, "found `NaN`"),
            (
                r#"{'thread':5,'op':'a','call':1}"#,
                "a key in double quotes",
            ),
            (r#""thread":5,"op":"a","call":1}"#, "expected an operation"),
            (
                r#"{"linpoint":1,"model":"stack"}"#,
                "differs from an earlier header",
            ),
            (
                r#"{"linpoint":1,"capacity":-1}"#,
                "`capacity` must be a whole number",
            ),
            (r#"{"linpoint":"1"}"#, "the format version"),
            ("]", "closes nothing"),
        ],
    );
}

#[test]
fn a_newer_version_is_refused_before_its_other_keys_are_judged() {
    let error = refusal("{\"model\":{\"name\":\"queue\"},\"linpoint\":2}\nanything\n");
    assert_eq!((error.kind(), error.line()), (NewerVersion, Some(1)));
}

#[test]
fn a_file_with_no_operations_is_an_error() {
    let header_only = [
        "{\"linpoint\":1,\"model\":\"queue\"}\n",
        "# queue\n",
        "# @object atomic-stack\n",
        "op,call,return\n",
    ];
    for file in ["", "\n \n", "\u{feff}", "# nothing\n", "[]", "[\n]\n"]
        .iter()
        .chain(&header_only)
    {
        assert_eq!(refusal(file).kind(), Empty, "{file:?}");
    }
    for format in Format::all() {
        assert!(
            Reader::new()
                .format(format)
                .read(&b"Dear reader,\n"[..])
                .is_err(),
            "{format}"
        );
    }
}

#[test]
fn other_files_are_not_histories() {
    let files: [&[u8]; 6] = [
        b"Dear reader,\n",
        b"{\"name\":\"a package\"}\n",
        b"[1, 2, 3]\n",
        b"a,b\n1,2\n",
        b"\x7fELF\x02\x01\0\0\xff",
        b"PK\x03\x04",
    ];
    for file in files {
        assert_eq!(refusal(file).kind(), NotAHistory, "{file:?}");
    }
}

#[test]
fn a_history_in_which_nothing_returned_comes_with_a_warning() {
    let loaded = Reader::new()
        .read(&br#"{"thread":0,"op":"push","arg":1,"call":1,"end":2}"#[..])
        .unwrap();
    assert_eq!(
        loaded.warnings,
        ["no operation ever returned, so checking it proves nothing"]
    );
}

#[test]
fn a_last_line_cut_anywhere_is_named_and_can_be_dropped() {
    for sample in [SAMPLES[0], SAMPLES[3]] {
        let sample = sample
            .replace(":value 2", ":value \"é\\u00e9\"")
            .replace("null", "\"é\\u00e9\"");
        let start = sample.trim_end().rfind('\n').unwrap() + 1;
        let rest = calls(&read(&sample[..start]));
        for (end, padding) in (start + 1..sample.len() - 1).zip(["", "\0\0\0", ""].iter().cycle()) {
            let cut = &sample.as_bytes()[..end];
            let file = [
                cut,
                if sample.is_char_boundary(end) {
                    padding.as_bytes()
                } else {
                    b""
                },
            ]
            .concat();
            let error = refusal(&file);
            assert_eq!(
                (error.kind(), error.line()),
                (CutShort, Some(sample.lines().count())),
                "{end}: {error}"
            );
            let loaded = Reader::new().drop_cut_line(true).read(&file[..]).unwrap();
            assert_eq!(
                (calls(&loaded.history), loaded.warnings.len()),
                (rest.clone(), 1)
            );
        }
    }
}

#[test]
fn a_cut_line_is_named_in_the_line_formats_too() {
    let log = "INFO  jepsen.util - 0\t:invoke\t:read\tnil\n";
    let cases = [
        (SAMPLES[4], "3\t:inv"),
        (SAMPLES[4], "3\t:invoke\t:cas\t[1"),
        (log, "INFO  jepsen.ut"),
        (SAMPLES[5], "[4] call push(a"),
        (SAMPLES[6], "push 30 100 1"),
        (SAMPLES[7], "2,insert,9,true,70"),
        (SAMPLES[7], "2,read,,\"[1,"),
    ];
    for (sample, cut) in cases {
        let file = format!("{sample}{cut}");
        assert_eq!(refusal(&file).kind(), CutShort, "{cut}");
        let loaded = Reader::new()
            .drop_cut_line(true)
            .read(file.as_bytes())
            .unwrap();
        assert_eq!(calls(&loaded.history), calls(&read(sample)));
    }
    assert_eq!(refusal(format!("[{}", SAMPLES[3])).kind(), CutShort);
}

#[test]
fn dropping_a_cut_line_never_drops_whole_operations() {
    let unclosed = [
        SAMPLES[0].replace("\"arg\":8,\"call\":26,\"return\":28}", "\"arg\":["),
        SAMPLES[0].replace("{\"thread\":2", "/*\n{\"thread\":2"),
        SAMPLES[3].replace("[4 5], :process 2, :time 6300, :index 6}", "[4 5"),
        SAMPLES[7].replace("1,contains", "1,\"contains"),
    ];
    for file in unclosed {
        let error = Reader::new()
            .drop_cut_line(true)
            .read(file.as_bytes())
            .unwrap_err();
        assert_eq!(error.kind(), Malformed, "{error}");
    }
}

#[test]
fn nesting_and_line_length_are_limited() {
    let nested = |depth| format!("{}{}", "[".repeat(depth), "]".repeat(depth));
    assert_eq!(
        read(format!(
            "{{\"op\":\"a\",\"call\":1,\"arg\":{}}}",
            nested(100)
        ))
        .len(),
        1
    );
    let too_deep = [
        format!("{{\"op\":\"a\",\"call\":1,\"arg\":{}}}", nested(101)),
        format!("{}{{:value {}}}", SAMPLES[3], nested(100_000)),
        format!("{}{{:value {} 1}}", SAMPLES[3], "#_#a/b ".repeat(100_000)),
    ];
    let endless = SAMPLES[6].as_bytes().chain(std::io::repeat(b'x'));
    let errors = too_deep
        .iter()
        .map(refusal)
        .chain(Reader::new().read(endless).err());
    assert_eq!(
        errors
            .map(|error| error.kind())
            .collect::<Vec<ReadErrorKind>>(),
        [TooLarge; 4]
    );
}

#[test]
fn a_set_flag_stops_the_reader() {
    let reader = Reader::new().cancel_on(Arc::new(true.into()));
    assert_eq!(
        reader.read(SAMPLES[0].as_bytes()).unwrap_err().kind(),
        Cancelled
    );
}

#[test]
fn a_message_never_holds_a_terminal_escape() {
    for sample in SAMPLES {
        let error = refusal(format!("{sample}0 :ok \x1b[2J\n"));
        assert!(!error.to_string().contains(char::is_control), "{error:?}");
    }
}

#[test]
fn porcupines_layouts_are_named() {
    for file in [
        r#"{"ClientId":0,"Input":{"Op":1},"Call":1,"Output":{},"Return":2}"#,
        r#"[{"input":5,"call":1,"output":null,"return":2}]"#,
        r#"{"ClientId":0,"Kind":false,"Value":5,"Id":0}"#,
    ] {
        let error = refusal(file);
        assert!(error.cause().contains("Porcupine"), "{error}");
        assert!(error.cause().contains("docs/formats.md"), "{error}");
    }
}
