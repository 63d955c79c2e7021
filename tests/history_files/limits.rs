//! What ends a check as `unknown`.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use crate::{Folder, undecidable};

#[test]
fn each_limit_is_named_with_its_flag() {
    let folder = Folder::new().with("hard.csv", &undecidable());
    for (flag, value, limit) in [
        ("--timeout", "100ms", "time"),
        ("--max-memory", "32MiB", "memory"),
    ] {
        let ran = folder.run(&format!("check hard.csv {flag} {value}"));
        assert!(ran.status == 3 && ran.out.contains(flag), "{}", ran.out);
        let ran = folder.run(&format!("check hard.csv hard.csv {flag} {value} --json"));
        assert_eq!(ran.column("limit"), [limit; 2]);
    }
}

#[test]
fn the_memory_limit_holds_while_reading() {
    let file = format!("# stack\n{}", "pop -1 1 2\n".repeat(3_000_000));
    let ran = Folder::new().pipe(&file, "check - --max-memory 32MiB");
    assert!(
        ran.status == 3 && ran.out.contains("memory limit"),
        "{}",
        ran.out
    );
}

#[test]
fn the_time_limit_holds_on_a_pipe_that_never_ends() {
    let folder = Folder::new();
    let mut child = folder
        .command("check - --timeout 50ms")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let _open = child.stdin.take();
    let ran = crate::Ran::from(child.wait_with_output().unwrap());
    assert!(
        ran.status == 3 && ran.out.contains("time limit while reading"),
        "{}",
        ran.out
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_answers_so_far_and_the_page() {
    let folder = Folder::new();
    let mut command = folder.command("check queue-invalid.jsonl - --json --report x.html");
    command.stderr(Stdio::null());
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let _open = child.stdin.take();
    let mut out = BufReader::new(child.stdout.take().unwrap());
    let mut text = String::new();
    // The first answer shows that the handler is in place.
    out.read_line(&mut text).unwrap();
    let signal = format!("kill -INT {}", child.id());
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &signal])
            .status()
            .unwrap()
            .success()
    );
    out.read_to_string(&mut text).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(
        text.lines()
            .nth(1)
            .unwrap()
            .contains(r#""limit":"interrupted""#),
        "{text}"
    );
    assert!(folder.read("x.html").contains("queue-invalid.jsonl"));
}
