//! CSV and TSV, as spreadsheets save them.

use crate::errors::assert_refused_after;
use crate::{SAMPLES, calls, meaning, read, refusal};

const CSV: &str = SAMPLES[7];

#[test]
fn a_spreadsheets_habits_change_nothing() {
    let quoted: String = CSV
        .lines()
        .map(|row| format!("\"{}\"\r\n", row.replace(',', "\", \"")))
        .collect();
    let variants = [
        CSV.replace(',', "\t"),
        format!(
            "sep=;\n{}",
            CSV.replace(',', ";").replace(";40;", ";40,25;")
        ),
        format!(
            "Run of 3 May,,,\n,,,\n{}",
            CSV.replace('\n', ",,\n,,,,,,\n")
        ),
        CSV.replace("true", "TRUE")
            .replace("thread,op", "Thread , OP"),
        CSV.replace(",,\n", "\n").replace(",\n", "\n"),
        CSV.replace(
            "1,contains",
            &format!("{}\n1,contains", CSV.lines().next().unwrap()),
        ),
        quoted,
    ];
    for variant in variants {
        assert_eq!(meaning(&read(&variant)), meaning(&read(CSV)), "{variant}");
        assert_eq!(read(&variant).header().model.as_deref(), Some("set"));
    }
}

#[test]
fn a_cell_is_json_or_else_text() {
    let history = read(
        "op,arg,call,return,why\nw,007,1,2\nw,\"\"\"7\"\"\",1,2\nw,7.0,1,2\nw,\"[1,\"\"a\"\"]\",1,2\nw,7 up,1,2,\"two\nlines\"\nw,NULL,1,2\n",
    );
    assert_eq!(
        calls(&history),
        [
            r#"w("007")"#,
            r#"w("7")"#,
            "w(7)",
            r#"w([1,"a"])"#,
            r#"w("7 up")"#,
            "w(null)"
        ]
    );
    assert_eq!(
        (history.get(4).notes().count(), history.get(5).line()),
        (1, Some(8))
    );
}

#[test]
fn a_bad_row_is_named() {
    assert_refused_after(
        CSV,
        &[
            ("2,insert,5,true,9,8,", "returns before its call"),
            ("2,insert,5,true,,8,", "a return with no call"),
            ("2,read,,[5,6],70,80,,", "a time must be a number"),
            ("2,insert,5,true,7,8,,9", "8 cells, and there are 7 columns"),
            (
                "2,insert,5,true,1.70002E+18,1.70002E+18,",
                "a spreadsheet has rounded",
            ),
            (
                "2,insert,5,true,\"1,234\",\"1,240\",",
                "may separate thousands",
            ),
            ("2,insert,5,true,7,8,queue", "`model` differs"),
            ("#N/A,insert,5,true,7,8,", "the spreadsheet error `#N/A`"),
            ("Total,,,,,,", "`op` is missing"),
        ],
    );
}

#[test]
fn the_columns_must_be_named_once_and_first() {
    assert!(
        refusal("op,call,end\npush,1,2\n")
            .cause()
            .contains("no column is named `return`")
    );
    assert!(
        refusal("op,call,return,Call\n")
            .cause()
            .contains("two columns")
    );
    assert_eq!(
        refusal("push,1,2\nop,call,return\npush,3,4\n").line(),
        Some(1)
    );
}

#[test]
fn a_row_that_starts_as_a_comment_does_is_not_skipped_silently() {
    let file = format!("{CSV}#2,insert,9,true,70,80,\n");
    let loaded = linpoint_histories::Reader::new()
        .read(file.as_bytes())
        .unwrap();
    assert!(loaded.history.len() == 5 && loaded.warnings[0].starts_with("line 7"));
}

#[test]
fn the_name_of_a_note_cannot_pass_for_a_row_of_columns() {
    crate::dump::assert_round_trips(&read(r#"{"op":"a","call":1,"x;op;call;y":1}"#));
}
