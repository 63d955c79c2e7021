//! How every command treats pipes, terminals and output files.

use std::fs::File;

use crate::{Folder, Ran};

#[test]
fn a_closed_pipe_changes_neither_the_status_nor_standard_error() {
    let folder = Folder::new();
    for (args, status) in [
        ("check queue-invalid.jsonl", 1),
        ("convert queue-valid.jsonl", 0),
        ("completions bash", 0),
        ("--help", 0),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::from(folder.command(args).stdout(writer).output().unwrap());
        assert_eq!((ran.status, &*ran.err), (status, ""), "{args}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_was_lost_is_an_error() {
    let folder = Folder::new();
    let full = File::options().write(true).open("/dev/full").unwrap();
    let ran = Ran::from(
        folder
            .command("convert queue-valid.jsonl")
            .stdout(full)
            .output()
            .unwrap(),
    );
    ran.assert_refused("cannot write to standard output");
}

#[test]
fn no_escape_reaches_a_pipe_even_from_a_file_or_its_name() {
    let text = "{\"thread\":\"\\u001b[2J\",\"op\":\"read\",\"result\":\"\\u001b[2J\",\"call\":1,\"return\":2}";
    let ran = Folder::new()
        .with("x", text)
        .run("check x \x1b[2J --model register");
    assert!(ran.out.contains("not linearizable") && ran.err.contains("cannot read"));
    assert!(!ran.out.contains('\x1b') && !ran.err.contains('\x1b'));
}

#[cfg(unix)]
#[test]
fn an_input_is_never_overwritten_under_any_of_its_names() {
    let folder = Folder::new();
    let (input, before) = (
        folder.0.path().join("queue-valid.jsonl"),
        folder.read("queue-valid.jsonl"),
    );
    std::os::unix::fs::symlink(&input, folder.0.path().join("link")).unwrap();
    for args in [
        "convert queue-valid.jsonl --to csv --out ./queue-valid.jsonl",
        "convert queue-valid.jsonl --to csv --out link",
        "check link --report queue-valid.jsonl",
        #[cfg(target_os = "linux")]
        "convert - --to csv --out queue-valid.jsonl",
    ] {
        let output = folder
            .command(args)
            .stdin(File::open(&input).unwrap())
            .output();
        Ran::from(output.unwrap()).assert_refused("already reads or writes");
    }
    assert_eq!(folder.read("queue-valid.jsonl"), before);
}

#[test]
fn a_failed_command_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::new().with("old", "kept");
    let before = folder.names();
    folder
        .run("convert queue-valid.jsonl --to intervals --out old")
        .assert_refused("pending");
    folder
        .run("convert queue-valid.jsonl --out no/such/folder")
        .assert_refused("cannot write");
    folder
        .run("check queue-valid.jsonl --report .")
        .assert_refused("folder");
    assert_eq!((folder.names(), &*folder.read("old")), (before, "kept"));
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    let folder = Folder::new();
    for command in [
        "check",
        "stress",
        "explore",
        "replay",
        "bench",
        "convert",
        "completions",
    ] {
        let help = folder.run(&format!("{command} --help")).out;
        assert!(help.contains(&format!("\n  linpoint {command} ")), "{help}");
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            folder
                .run(&format!("completions {shell}"))
                .out
                .contains("max-memory")
        );
    }
}

#[test]
fn a_page_does_not_replace_a_history_when_its_name_is_forgotten() {
    let folder = Folder::new();
    let before = folder.read("queue-invalid.jsonl");
    let ran = folder.run("check --report queue-invalid.jsonl queue-valid.jsonl");
    assert!(
        ran.status == 2 && ran.err.contains("not a page"),
        "{}",
        ran.err
    );
    assert_eq!(folder.read("queue-invalid.jsonl"), before);
    for _ in 0..2 {
        assert_eq!(
            folder.run("check --report page queue-valid.jsonl").status,
            0
        );
    }
}

#[test]
fn a_name_that_promises_gzip_is_refused() {
    let ran = Folder::new().run("convert queue-valid.jsonl --out copy.jsonl.gz");
    assert!(
        ran.status == 2 && ran.err.contains("not packed"),
        "{}",
        ran.err
    );
}

#[test]
fn misspelt_keys_and_missing_times_get_warnings() {
    let file = r#"{"linpoint":1,"model":"queue","capcity":1,"clock":"program-order"}
{"thread":0,"op":"enqueue","arg":1,"call":0,"retrun":0}"#;
    let ran = Folder::new().with("odd.jsonl", file).run("check odd.jsonl");
    for warning in [
        "did you mean `capacity`?",
        "line 2: `retrun` is only a note: did you mean `return`?",
        "without times",
    ] {
        assert!(ran.err.contains(warning), "{}", ran.err);
    }
}
