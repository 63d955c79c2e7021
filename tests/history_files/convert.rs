//! The flags of `convert`.

use crate::Folder;

#[test]
fn flags_go_into_the_header_so_that_the_new_file_stands_alone() {
    let folder = Folder::new();
    let ran = folder.run("convert register-valid.edn --model register --init 0 --out h.jsonl");
    assert_eq!(
        (ran.status, &*ran.out, &*ran.err),
        (0, "", "note: the nemesis events are left out\n")
    );
    assert!(
        folder
            .read("h.jsonl")
            .starts_with("{\"linpoint\":1,\"model\":\"register\",\"init\":0}\n")
    );
    assert_eq!(folder.run("check h.jsonl").status, 0);
}

#[test]
fn the_format_comes_from_the_flag_or_else_the_extension() {
    let folder = Folder::new();
    folder.run("convert queue-invalid.jsonl --out a.CSV");
    folder.run("convert queue-invalid.jsonl --out b.csv --to edn");
    folder.run("convert queue-invalid.jsonl --out c");
    let ran = folder.run("check a.CSV b.csv c --model queue --json");
    assert_eq!(ran.column("format"), ["csv", "jepsen", "native"]);
    assert_eq!(ran.column("verdict"), ["invalid"; 3]);
}

#[test]
fn it_works_in_a_pipeline() {
    let folder = Folder::new();
    let sample = folder.read("queue-valid.jsonl");
    let table = folder.pipe(&sample, "convert - --to tsv").out;
    assert_eq!(folder.pipe(&table, "convert -").out, sample);
}

#[test]
fn a_refusal_names_the_line_and_writes_nothing() {
    let folder = Folder::new();
    folder
        .run("convert queue-valid.jsonl --to intervals")
        .assert_refused(
            "queue-valid.jsonl: line 4: the intervals format cannot express a pending operation",
        );
    folder
        .run("convert queue-valid.jsonl queue-invalid.jsonl")
        .assert_refused("--merge");
    folder
        .pipe(":nemesis :info :start nil\n", "convert -")
        .assert_refused("no operations");
}
