//! A sentence, and the states under it, are true of the whole history and not only of what is
//! left of it after shrinking.

use std::cell::Cell;
use std::collections::{BTreeSet, HashSet};

use linpoint_checker::{Consistency, Counterexample, Model};
use serde_json::json;

use crate::agreement::{disturbed, recipes, runner};
use crate::cores;
use crate::counterexamples::explain;
use crate::generate::Recipe;
use crate::oracle::{self, set};
use crate::reference::{Case, KEYS, NULL, Op, Out, State};
use crate::script::{counterexample, history, model};

fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    format!("[{}]", items.join(", "))
}

/// What the oracle knows of a counterexample's culprit.
struct Truth<'a> {
    case: &'a Case,
    consistency: Consistency,
    number: usize,
    culprit: &'a Op,
    /// Every state that is named is one of the first, and a full list has all of the second.
    possible: HashSet<State>,
    certain: HashSet<State>,
}

impl<'a> Truth<'a> {
    fn of(case: &'a Case, consistency: Consistency, found: &Counterexample) -> Self {
        let (ops, number) = (&case.ops, found.culprit.unwrap());
        let partition = |op: usize| (ops[op].object, has_keys(case).then_some(ops[op].args[0]));
        let is_involved = |op| (found.operations.iter()).any(|&it| partition(it) == partition(op));
        let allowed = set(case, is_involved);
        let completed = allowed & set(case, |op| op != number && ops[op].ret.is_some());
        let states = |required| oracle::states_of(case, consistency, number, [required, allowed]);
        let (possible, certain) = match consistency {
            Consistency::Linearizable => {
                let end = |op: usize| (ops[op].ret, ops[op].call, op);
                let states = states(completed & set(case, |op| end(op) < end(number)));
                (states.clone(), states)
            }
            _ => (states(0), states(completed)),
        };
        let culprit = &ops[number];
        Truth {
            case,
            consistency,
            number,
            culprit,
            possible,
            certain,
        }
    }

    fn value(&self, value: i64) -> String {
        match self.case.model {
            _ if value == NULL => "null".to_owned(),
            "kv" => format!("\"{value}\""),
            _ => value.to_string(),
        }
    }

    fn state(&self, state: &State) -> String {
        let (key, items) = (self.culprit.args[0], state.iter().copied());
        let word = |holds, yes: &str, no: &str| if holds { yes } else { no }.to_owned();
        match self.case.model {
            "stack" | "deque" => list(items.rev()),
            "channel" => [
                list(items.skip(3)),
                word(state[2] == 1, " and closed", ""),
                word(state[0] == 0, " with no sender", ""),
                word(state[1] == 0, " with no receiver", ""),
            ]
            .concat(),
            "unordered-queue" => {
                let mut items: Vec<_> = items.collect();
                items.sort_unstable();
                list(items)
            }
            "set" if has_keys(self.case) => word(state.contains(&key), "present", "absent"),
            "register" | "counter" => self.value(state[0]),
            "kv" => self.value(state[key as usize]),
            "multi-register" => {
                let written = items.enumerate().filter(|&(_, value)| value != NULL);
                list(written.map(|(key, value)| format!("{key}: {value}")))
            }
            "mutex" => word(state[0] == 1, "held", "free"),
            "semaphore" => format!("{} free", state[0]),
            "rw-lock" => match state[0] {
                -1 => "held by a writer".to_owned(),
                0 => "free".to_owned(),
                1 => "held by a reader".to_owned(),
                readers => format!("held by {readers} readers"),
            },
            "barrier" => format!("arrivals {}", list(items.take(KEYS))),
            "forks" => format!(
                "eating {}",
                list((0..state.len()).filter(|&it| state[it] == 1))
            ),
            "consensus" => word(
                state[0] == NULL,
                "undecided",
                &format!("decided {}", state[0]),
            ),
            _ => list(items),
        }
    }

    fn outs(&self, state: &State) -> Vec<Out> {
        let out = |choice| self.case.apply(&mut state.clone(), self.culprit, choice);
        (0..self.case.choices(state, self.culprit))
            .filter_map(out)
            .collect()
    }

    fn results(&self, state: &State) -> Vec<String> {
        let show = |out| match out {
            Out::Int(value) => self.value(value),
            Out::Bool(flag) => flag.to_string(),
            Out::List(members) => list(members),
            Out::Text(text) => format!("{text:?}"),
            Out::Null | Out::Nothing => "null".to_owned(),
        };
        let results = self.outs(state).into_iter().map(show);
        match self.case.model {
            "multi-register" => results.map(|read| list([read])).collect(),
            _ => results.collect(),
        }
    }

    /// Whether each alternative is possible, and each certain state has `covers` of what it shows
    /// among them, unless they say that there are more.
    fn lists(
        &self,
        mut named: BTreeSet<String>,
        shows: impl Fn(&State) -> Vec<String>,
        covers: Covers,
    ) -> bool {
        let has_more = named.remove("the like");
        let possible: BTreeSet<_> = self.possible.iter().flat_map(&shows).collect();
        let is_covered = |state| match covers {
            Covers::All => shows(state).iter().all(|it| named.contains(it)),
            Covers::One => shows(state).iter().any(|it| named.contains(it)),
        };
        !named.is_empty()
            && named.is_subset(&possible)
            && (has_more || self.certain.iter().all(is_covered))
    }

    /// The object's other operations that put the value in.
    fn sources(&self, value: i64) -> Vec<usize> {
        let is_source = |op: &Op| match (self.case.model, op.name) {
            ("kv", "put") => op.args[..2] == [self.culprit.args[0], value],
            (_, "cas") => op.args[1] == value && (op.ret.is_none() || op.out == Out::Bool(true)),
            (_, "write" | "enqueue" | "push" | "insert") => {
                op.args[0] == value
                    && (op.ret.is_none() || op.out != Out::Bool(false) || self.case.model == "set")
            }
            _ => false,
        };
        let ops = &self.case.ops;
        (0..ops.len())
            .filter(|&op| ops[op].object == self.culprit.object && is_source(&ops[op]))
            .collect()
    }

    fn precedes(&self, first: usize, second: usize) -> bool {
        oracle::precedes(self.case, self.consistency, first, second)
    }

    /// Whether the sentence is true. It panics on words that it does not know.
    fn bears_out(&self, sentence: &str) -> bool {
        let claim = sentence
            .split_once(", but ")
            .or(sentence.split_once(", which "));
        let (subject, claim) = claim.unwrap();
        let claim = claim.strip_suffix(" at that point").unwrap_or(claim);
        let number = |text: &str| text.trim_matches('"').parse::<i64>().unwrap();
        let after = |starts: &[&str]| starts.iter().find_map(|it| claim.strip_prefix(it));
        let before = |ends: &[&str]| ends.iter().find_map(|it| claim.strip_suffix(it));
        let always = |holds: &dyn Fn(&State) -> bool| self.certain.iter().all(holds);
        let is_refused = |state: &State| !self.outs(state).contains(&self.culprit.out);
        let is_always_refused = !self.possible.is_empty() && always(&is_refused);
        let last_word = || number(subject.rsplit(' ').next().unwrap());
        // The set's own sentence has the same words as a bound's, and claims less.
        if claim.ends_with("in the set") && is_always_refused {
            true
        } else if let Some(is_true) = cores::is_true_before(self.case, self.number, claim) {
            is_true
        } else if let Some(named) = after(&[
            "at that point it could only return ",
            "at that point it could only read ",
        ]) {
            is_always_refused && self.lists(alternatives(named), |it| self.results(it), Covers::All)
        } else if let Some(named) = after(&[
            "the register held ",
            "the key held ",
            "the lock was ",
            "it had to wait while the state was ",
        ]) {
            is_always_refused
                && self.lists(alternatives(named), |it| vec![self.state(it)], Covers::All)
        } else if let Some(value) = before(&[
            " was never written",
            " was never enqueued",
            " was never pushed",
            " was never inserted",
        ]) {
            self.sources(number(value)).is_empty()
        } else if let Some(value) = before(&[
            " was written only later",
            " was enqueued only later",
            " was pushed only later",
            " was inserted only later",
        ]) {
            let sources = self.sources(number(value));
            !sources.is_empty() && sources.iter().all(|&it| self.precedes(self.number, it))
        } else if let Some(value) = before(&[" had already been taken out"]) {
            let takes = |op: &&Op| {
                op.name != "peek" && op.ret.is_some() && op.out == Out::Int(number(value))
            };
            let is_culprit = |op: &&Op| std::ptr::eq(*op, self.culprit);
            // An unordered queue may hold it, for a removal that returned sooner.
            (self.case.ops.iter()).any(|op| takes(&op) && !is_culprit(&op))
                && (self.case.model == "unordered-queue" || always(&is_refused))
        } else if let Some(named) = before(&[" was still in the queue", " was still on the stack"])
        {
            self.is_in_the_way(named) && always(&is_refused)
        } else if claim == "was never inserted" {
            self.sources(last_word()).is_empty()
        } else if claim == "was inserted earlier and never removed" {
            let is_removed = |op: &Op| {
                (op.name, op.args[0], op.object) == ("remove", last_word(), self.culprit.object)
            };
            (self.sources(last_word()).iter()).any(|&it| self.precedes(it, self.number))
                && !self.case.ops.iter().any(is_removed)
        } else if before(&[" was empty"]).is_some() {
            is_always_refused && always(&State::is_empty)
        } else if let Some(value) = before(&[" was not in the queue"]) {
            self.possible.iter().any(|it| !it.contains(&number(value)))
        } else if claim == "no legal order of these operations gets past it" {
            self.certain.iter().all(is_refused) || self.case.model == "unordered-queue"
        } else {
            // Each of these is the one reason for which its operation can be refused.
            let reasons = [
                "had room for it",
                "held its capacity of",
                "the mutex was",
                "no permit was free",
                "not everyone had arrived",
                "still in use",
                "was not eating",
            ];
            assert!(reasons.iter().any(|it| claim.contains(it)), "{sentence}");
            is_always_refused
        }
    }

    fn is_in_the_way(&self, named: &str) -> bool {
        let (named, why) = named
            .split_once(" was ")
            .or(named.split_once(" is "))
            .unwrap_or((named, ""));
        let Ok(rival) = named.parse::<i64>() else {
            return self.lists(alternatives(named), |it| self.results(it), Covers::One);
        };
        let (rivals, value) = (
            self.sources(rival),
            match self.culprit.out {
                Out::Int(value) => value,
                _ => NULL,
            },
        );
        let mut own = self.sources(value);
        own.retain(|&it| !self.precedes(self.number, it));
        let has_reason = match why {
            "enqueued earlier and" => {
                (rivals.iter()).any(|&it| own.iter().all(|&own| self.precedes(it, own)))
            }
            "pushed later and" => {
                (rivals.iter()).any(|&it| own.iter().all(|&own| self.precedes(own, it)))
            }
            "larger and" => rival > value,
            _ => why.is_empty() && !rivals.is_empty(),
        };
        has_reason && self.certain.iter().all(|it| it.contains(&rival))
    }
}

#[derive(Copy, Clone)]
enum Covers {
    All,
    One,
}

/// Whether each key is a partition.
fn has_keys(case: &Case) -> bool {
    case.model == "kv" || (case.model == "set" && case.ops.iter().all(|op| op.name != "read"))
}

/// The items of "a, [b, c] or d".
fn alternatives(text: &str) -> BTreeSet<String> {
    let (text, mut depth) = (text.replace(" or ", ", "), 0);
    let is_separator = |letter| {
        depth += i32::from(letter == '[') - i32::from(letter == ']');
        letter == ',' && depth == 0
    };
    text.split(is_separator)
        .map(|it| it.trim().to_owned())
        .collect()
}

/// Asserts that all is true, and says whether there were states.
fn has_true_states(case: &Case, consistency: Consistency, found: &Counterexample) -> bool {
    let truth = Truth::of(case, consistency, found);
    let context = || format!("{consistency}: {found:?}\n{:?}\n{case}", truth.possible);
    assert!(truth.bears_out(&found.summary), "{}", context());
    if found.states.is_empty() {
        assert!(
            found.rejections.is_empty() && found.prefix_states.is_empty(),
            "{}",
            context()
        );
        // In real time, a short history lacks them only if an earlier fault stops every order.
        let must_have_them = consistency == Consistency::Linearizable
            && case.ops.len() <= 24
            && case.model != "unordered-queue";
        assert!(
            !must_have_them || truth.possible.is_empty(),
            "{}",
            context()
        );
        return false;
    }
    let more = found.has_more_states.then(|| "the like".to_owned());
    let named = found.states.iter().cloned().chain(more).collect();
    assert!(
        truth.lists(named, |it| vec![truth.state(it)], Covers::All),
        "{}",
        context()
    );
    let rejection = found
        .rejections
        .iter()
        .find(|it| it.0 == truth.number)
        .unwrap();
    let gives_reason = |state| match rejection.1.strip_prefix("would return ") {
        Some(result) => truth.results(state).iter().any(|it| it == result),
        None => truth.outs(state).is_empty(),
    };
    assert!(truth.possible.iter().any(gives_reason), "{}", context());
    true
}

#[test]
fn the_oracle_bears_out_every_sentence_and_state() {
    for name in Model::names() {
        for consistency in [Consistency::Linearizable, Consistency::Sequential] {
            let (seen, with_states) = (Cell::new(0), Cell::new(0));
            let outcome = runner(300).run(&recipes(name, 9), |recipe| {
                let case = disturbed(recipe);
                if let Some(found) = explain(&case, consistency) {
                    seen.update(|seen| seen + 1);
                    let has_states = has_true_states(&case, consistency, &found);
                    with_states.update(|count| count + usize::from(has_states));
                }
                Ok(())
            });
            outcome.unwrap();
            let (seen, with_states) = (seen.get(), with_states.get());
            assert!(
                5 * with_states > 4 * seen,
                "{name}: {with_states} of {seen}"
            );
        }
    }
}

/// These are long enough for the checker to follow a witness, and to bound the states from an anchor.
#[test]
fn the_oracle_bears_them_out_late_in_longer_histories() {
    for name in ["register", "queue", "stack", "counter", "set", "kv"] {
        let mut seen = 0;
        for seed in 0..60 * u64::from(crate::effort()) {
            let recipe = Recipe {
                values: (seed % 2 == 0).then_some(4),
                is_rich: seed % 3 > 0,
                pending: if seed % 5 == 0 { 0.05 } else { 0.0 },
                tick: if seed % 7 == 0 { 30 } else { 1 },
                pause: 40,
                seed,
                ..Recipe::new(name, if name == "kv" { 60 } else { 44 }, 3)
            };
            let mut case = recipe.make();
            // The oracle keeps every order of the values held, so there must be few.
            let mut size = 0;
            let is_crowded = case.ops.iter().any(|op| {
                size += i32::from(matches!(op.name, "enqueue" | "push"));
                size -= i32::from(matches!(
                    (op.name, &op.out),
                    ("dequeue" | "pop", Out::Int(_))
                ));
                size > 10
            });
            if is_crowded {
                continue;
            }
            let has_value =
                |op: &&mut Op| op.ret.is_some() && matches!(op.out, Out::Int(_) | Out::List(_));
            let mut observers = case.ops.iter_mut().filter(has_value);
            let (Some(early), Some(late)) = (observers.next(), observers.last()) else {
                continue;
            };
            late.out = early.out.clone();
            if let Some(found) = explain(&case, Consistency::Linearizable) {
                seen += usize::from(has_true_states(&case, Consistency::Linearizable, &found));
            }
        }
        assert!(seen > 10, "{name}: {seen}");
    }
}

#[test]
fn what_shrinking_drops_or_forgets_still_counts() {
    let cases = [
        (
            model("register"),
            "0 1-2 write 3; 0 3-4 write 4; 0 5-6 cas [4,6] -> true; 0 7-8 read -> 3",
            "read returned 3, but the register held 6 at that point",
            &["6"][..],
        ),
        (
            model("counter"),
            "0 1-10 read -> 7; 1 2-3 add 1 -> 0",
            "read returned 7, but at that point it could only return 0 or 1",
            &["0", "1"],
        ),
        (
            model("queue").with_capacity(1),
            "0 1-2 enqueue 4 -> true; 1 3- dequeue; 0 4-5 enqueue 0 -> true; 0 6-7 dequeue -> 4",
            "dequeue returned 4, but at that point it could only return 0",
            &["[0]"],
        ),
        (
            model("stack").with_capacity(2).with_init(json!([1, 2])),
            "0 1-10 push 4 -> false; 1 2-3 pop -> 2; 1 4-5 pop -> null",
            "pop found the stack empty, but 1 was still on the stack",
            &["[1]"],
        ),
    ];
    for (model, script, sentence, states) in cases {
        let found = counterexample(&model, &history(script));
        assert_eq!(
            (found.summary.as_str(), found.has_more_states),
            (sentence, false)
        );
        assert_eq!(found.states, states);
    }
}
