//! Short histories written out in a test.

use linpoint_checker::{Checker, Consistency, Counterexample, Model, Verdict};
use linpoint_histories::{History, Reader};

/// Each step is `THREAD CALL-RETURN OP [ARG] [-> RESULT] [@OBJECT] [#KEY]`, and steps are
/// separated by semicolons. A pending operation has no return time.
pub(crate) fn history(script: &str) -> History {
    let line = |step: &str| {
        let mut words = step.split_whitespace();
        let mut word = || words.next().unwrap();
        let (thread, (call, ret), name) = (word(), word().split_once('-').unwrap(), word());
        let mut fields = format!(r#""thread":{thread},"op":"{name}","call":{call}"#);
        let mut add = |key: &str, value: &str| fields += &format!(r#","{key}":{value}"#);
        if !ret.is_empty() {
            add("return", ret);
        }
        while let Some(word) = words.next() {
            match word.split_at(1) {
                ("-", ">") => add("result", words.next().unwrap()),
                ("@", object) => add("object", object),
                ("#", key) => add("key", key),
                _ => add("arg", word),
            }
        }
        format!("{{{fields}}}\n")
    };
    let text: String = script.split(';').map(line).collect();
    Reader::new().read(text.as_bytes()).unwrap().history
}

pub(crate) fn model(name: &str) -> Model {
    Model::named(name).unwrap()
}

pub(crate) fn holds(model: &Model, consistency: Consistency, script: &str) -> bool {
    match Checker::new()
        .consistency(consistency)
        .check(&history(script), model)
        .unwrap()
        .verdict
    {
        Verdict::Valid(_) => true,
        Verdict::Invalid(_) => false,
        Verdict::Unknown(undecided) => panic!("{undecided:?}"),
    }
}

pub(crate) fn counterexample(model: &Model, history: &History) -> Counterexample {
    match Checker::new().check(history, model).unwrap().verdict {
        Verdict::Invalid(counterexample) => *counterexample,
        _ => panic!("the history was not found invalid"),
    }
}
