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

#[cfg(target_os = "linux")]
#[test]
fn the_default_memory_limit_keeps_within_ulimit() {
    let folder = Folder::new().with("hard.csv", &undecidable());
    let mut shell = std::process::Command::new("sh");
    shell.args([
        "-c",
        "ulimit -v 300000 && exec \"$0\" check hard.csv --json",
        crate::BINARY,
    ]);
    let ran = crate::Ran::from(shell.current_dir(folder.0.path()).output().unwrap());
    assert_eq!(ran.column("limit"), ["memory"]);
}

/// Starts a check with this inherited action for Ctrl-C, sends it one while it waits for standard
/// input, and gives all that it printed. The input ends only if the signal is to be ignored.
#[cfg(unix)]
fn interrupted(folder: &Folder, action: libc::sighandler_t) -> String {
    use std::io::Write;
    use std::os::unix::process::CommandExt;

    let mut command = folder.command("check queue-invalid.jsonl - --json --report x.html");
    // SAFETY: `signal` may be called between a fork and an exec, and takes no pointer here.
    unsafe {
        command.pre_exec(move || {
            libc::signal(libc::SIGINT, action);
            Ok(())
        });
    }
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    let mut input = child.stdin.take();
    let mut out = BufReader::new(child.stdout.take().unwrap());
    let mut text = String::new();
    // The first answer shows that any handler is in place.
    out.read_line(&mut text).unwrap();
    // Two signals would end a process that handles them, so one that lives has ignored them.
    for _ in 0..if action == libc::SIG_IGN { 2 } else { 1 } {
        let signal = format!("kill -INT {}", child.id());
        let sent = std::process::Command::new("sh")
            .args(["-c", &signal])
            .status();
        assert!(sent.unwrap().success());
    }
    if let Some(mut input) = input.take_if(|_| action == libc::SIG_IGN) {
        input
            .write_all(folder.read("queue-valid.jsonl").as_bytes())
            .unwrap();
    }
    out.read_to_string(&mut text).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    text
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_answers_so_far_and_the_page() {
    let folder = Folder::new();
    let text = interrupted(&folder, libc::SIG_DFL);
    assert!(
        text.lines()
            .nth(1)
            .unwrap()
            .contains(r#""limit":"interrupted""#),
        "{text}"
    );
    assert!(folder.read("x.html").contains("queue-invalid.jsonl"));
}

#[cfg(unix)]
#[test]
fn a_check_in_the_background_goes_on_ignoring_ctrl_c() {
    let text = interrupted(&Folder::new(), libc::SIG_IGN);
    assert!(
        text.lines()
            .nth(1)
            .unwrap()
            .contains(r#""verdict":"valid""#),
        "{text}"
    );
}
