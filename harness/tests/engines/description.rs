//! What is said about a description or a setting that is wrong.

use linpoint_harness::{AnySubject, Explore, Script, Stress, Subject, Verdict};

use crate::stress::locked_queue;

fn refusal(settings: Stress, subject: impl Into<AnySubject>) -> String {
    let subject = subject.into().named("it");
    settings
        .operations(100)
        .run(subject)
        .unwrap_err()
        .to_string()
}

#[test]
fn a_thread_count_that_the_roles_do_not_allow_is_refused() {
    let pair = || {
        Subject::new("register", |_| ())
            .role(2..=2, |_, _| ())
            .read(|()| None::<u64>)
    };
    assert_eq!(
        refusal(Stress::new().threads(3), pair()),
        "it runs on exactly 2 threads, not 3"
    );
    let error = Explore::new()
        .threads(0)
        .run(AnySubject::from(locked_queue()).named("it"));
    assert_eq!(
        error.unwrap_err().to_string(),
        "it runs on 1 to 32 threads, not 0"
    );
}

#[test]
fn a_wrong_description_is_an_error_that_names_the_mistake() {
    let register = || Subject::new("register", |_| ());
    let cases: [(AnySubject, &str); 6] = [
        (Subject::new("qeue", |_| ()).read(|_| ()).into(), "queue"),
        (register().into(), "no operations"),
        (
            register().then("read", |_| (), |_, ()| ()).into(),
            "must follow",
        ),
        (register().capacities([]).read(|_| ()).into(), "capacities"),
        (register().pop(|_| None::<u64>).into(), "pop"),
        (
            Subject::new("blocking-queue", |_| ())
                .enqueue(|_, _| ())
                .into(),
            "dequeue",
        ),
    ];
    for (subject, expected) in cases {
        let explored = Explore::new().run(subject.clone()).unwrap_err().to_string();
        assert!(explored.contains(expected), "{explored}");
        let error = refusal(Stress::new(), subject);
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_run_that_would_do_nothing_is_refused() {
    assert!(Stress::new().operations(0).run(locked_queue()).is_err());
    assert!(Explore::new().schedules(0).run(locked_queue()).is_err());
}

#[test]
fn a_mistake_in_the_later_additions_is_an_error_too() {
    let (map, queue) = (|| Subject::new("kv", |_| ()), locked_queue);
    let script = |calls: [&str; 1]| queue().script(Script::new().thread(calls));
    let cases: [(AnySubject, &str); 9] = [
        (map().remove(|_, _| true).into(), "`remove` returned true"),
        (map().put(|_, _, _| async {}).into(), "nobody would await"),
        (queue().cancellable().into(), "must follow an async"),
        (queue().spurious_answer(7).into(), "use `spurious`"),
        (map().inexact().into(), "must follow an operation"),
        (script(["dequeu"]).into(), "did you mean `dequeue`"),
        (script(["dequeue x"]).into(), "no number"),
        (queue().keys(0).into(), "at least 1"),
        (
            Subject::new("blocking-queue", |_| ())
                .enqueue(|_, _| ())
                .dequeue(|_| None::<u64>)
                .into(),
            "use the model `channel`",
        ),
    ];
    for (subject, expected) in cases {
        let error = refusal(Stress::new(), subject);
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn an_old_value_is_checked_by_replace_and_put_warns_that_it_is_not() {
    let (map, settings) = (|| Subject::new("kv", |_| ()), Stress::new().operations(500));
    let run = settings.run(map().put(|_, _, _| None::<u64>)).unwrap();
    assert!(run.warning().unwrap().contains("use `replace`"));
    let run = settings.run(map().replace(|_, _, _| None::<u64>)).unwrap();
    assert_eq!(run.verdict(), Verdict::Invalid);
}
