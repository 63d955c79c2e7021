//! A core is a proof: its words hold of every state that is possible at its start, and it cannot be
//! ordered from any state of which they hold.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashSet};

use linpoint_checker::Consistency::Linearizable;
use linpoint_checker::{Checker, Core, Counterexample, Model, Verdict};
use serde_json::json;

use crate::agreement::{disturbed, recipes, runner};
use crate::generate::Recipe;
use crate::oracle::{self, set};
use crate::reference::{Case, KEYS, NULL, SEATS, State};
use crate::script::{counterexample, history, model};

type Variable = Box<dyn Fn(&State) -> i64>;
type Claim = Box<dyn Fn(&State) -> bool>;

const ALL_SOONER: &str = "with all that returned sooner, ";

/// The value of a variable that a core can name.
fn variable(case: &Case, culprit: usize, name: &str) -> Option<Variable> {
    let (noun, last) = name.rsplit_once(' ')?;
    let (number, key) = (last.parse::<i64>().unwrap_or(0), case.ops[culprit].args[0]);
    let (index, skipped) = (number as usize, if case.model == "channel" { 3 } else { 0 });
    Some(match (noun, last) {
        ("the", "count" | "register") | ("the number of free", "permits") => Box::new(|it| it[0]),
        ("the", "total") => Box::new(|it| it.iter().sum()),
        ("the", "size") => Box::new(move |it| (it.len() - skipped) as i64),
        ("the number of free", "locks") => Box::new(|it| 1 - it[0]),
        ("the number of", "readers") => Box::new(|it| it[0].max(0)),
        ("the number of", "writers") => Box::new(|it| (-it[0]).max(0)),
        ("the number of", "holders") => Box::new(|it| it[0].abs()),
        ("the number of copies of", _) => {
            Box::new(move |it| it.iter().skip(skipped).filter(|&&it| it == number).count() as i64)
        }
        ("the number of hands on fork", _) => {
            Box::new(move |it| it[index] + it[(index + SEATS - 1) % SEATS])
        }
        ("key", _) if case.model == "kv" && number != key => return None,
        ("the balance of account" | "the number of eaters at seat" | "key", _) => {
            Box::new(move |it| it[index])
        }
        _ => return None,
    })
}

fn value(text: &str) -> Option<i64> {
    match text {
        "null" => Some(NULL),
        _ => text.trim_matches('"').parse().ok(),
    }
}

/// What the words say of a state. `None` if they are not those of a bound.
fn claim(case: &Case, culprit: usize, words: &str) -> Option<Claim> {
    if let Some((name, held)) =
        (words.split_once(" no longer held ")).or(words.split_once(" did not hold "))
    {
        let (variable, held) = (variable(case, culprit, name)?, value(held)?);
        return Some(Box::new(move |it| variable(it) != held));
    }
    let (name, rest) = words.split_once(" was ")?;
    if let (Some(piece), "not what was last put or appended") = (value(name), rest) {
        let key = case.ops[culprit].args[0] as usize;
        return Some(Box::new(move |it| it[key] % 10 != piece));
    }
    if let (Some(party), "yet to arrive for that round") = (name.strip_prefix("party "), rest) {
        let (party, own) = (value(party)? as usize, case.ops[culprit].args[0] as usize);
        return Some(Box::new(move |it| it[party] <= it[KEYS + own]));
    }
    if let (Some(key), Some(negation)) = (value(name), rest.strip_suffix("in the set")) {
        let is_member = negation.is_empty();
        return Some(Box::new(move |it| it.contains(&key) == is_member));
    }
    if let Some(seen) = rest.strip_prefix("still inside, and had to come out before ") {
        let (rival, seen, model) = (value(name)?, value(seen)?, case.model);
        let is_steal = case.ops[culprit].name.starts_with("steal");
        return Some(Box::new(move |it| {
            let place = |value| {
                it.iter()
                    .skip(if model == "channel" { 3 } else { 0 })
                    .position(|&it| it == value)
            };
            place(rival)
                .is_some_and(|rival| place(seen).is_none_or(|seen| (rival < seen) != is_steal))
        }));
    }
    let variable = variable(case, culprit, name)?;
    let range = match rest.rsplit_once(' ') {
        Some(("at least", limit)) => value(limit)?..=i64::MAX,
        Some(("at most", limit)) => i64::MIN..=value(limit)?,
        _ => value(rest)?..=value(rest)?,
    };
    Some(Box::new(move |it| range.contains(&variable(it))))
}

/// The states that legal orders leave for the culprit: all those of what can come before it, or
/// only those that hold all that returned sooner.
fn states_before(case: &Case, culprit: usize, holds_all_sooner: bool) -> HashSet<State> {
    let (ops, object) = (&case.ops, case.ops[culprit].object);
    let precedes = |first, second| oracle::precedes(case, Linearizable, first, second);
    let end = |op: usize| (ops[op].ret, ops[op].call, op);
    let is_near = |op: usize| op != culprit && ops[op].object == object;
    let is_sooner = |op: usize| ops[op].ret.is_some() && end(op) < end(culprit);
    let required = set(case, |op| {
        is_near(op) && (precedes(op, culprit) || holds_all_sooner && is_sooner(op))
    });
    let allowed = set(case, |op| is_near(op) && !precedes(culprit, op));
    oracle::states_left(case, object, [required, allowed])
}

/// Whether a bound's words hold of every state before the culprit. `None` for other words.
pub(crate) fn is_true_before(case: &Case, culprit: usize, words: &str) -> Option<bool> {
    let claim = claim(
        case,
        culprit,
        words.strip_prefix(ALL_SOONER).unwrap_or(words),
    )?;
    Some(
        states_before(case, culprit, words.starts_with(ALL_SOONER))
            .iter()
            .all(claim),
    )
}

/// Asserts that the core is a proof, and gives its kind.
fn assert_proof(case: &Case, found: &Counterexample, core: &Core) -> &'static str {
    let context = || format!("{found:?}\n{case}");
    let culprit = found.culprit.unwrap();
    assert!(
        core.operations.contains(&culprit) && core.operations.len() <= 20,
        "{}",
        context()
    );
    let object = case.ops[culprit].object;
    let alone = |numbers: &[usize]| Case {
        ops: numbers.iter().map(|&op| case.ops[op].clone()).collect(),
        ..*case
    };
    let is_legal_from = |numbers: &[usize], state: &State| {
        oracle::is_valid_from(&alone(numbers), Linearizable, vec![state.clone(); 2])
    };
    let words = core.states.strip_prefix(ALL_SOONER).unwrap_or(&core.states);
    let holds_all_sooner = core.states.starts_with(ALL_SOONER);
    let possible = states_before(case, culprit, holds_all_sooner);
    // With tied clocks, a thread's calls on another object can rule out some of those states.
    let is_joint = words.starts_with("the state was ")
        && (found.operations.iter()).any(|&op| case.ops[op].object != object);
    // Whatever else comes in between, the culprit is refused.
    assert!(
        is_joint || !possible.iter().any(|it| is_legal_from(&[culprit], it)),
        "{}",
        context()
    );
    if let Some(states) = words.strip_prefix("the state was ") {
        // That these are all is tested with the sentences.
        assert!(
            !found.has_more_states && found.states.iter().all(|it| states.contains(it)),
            "{}",
            context()
        );
        return "states";
    }
    let (claim, kind): (Claim, _) = if words.starts_with("whatever the state, ") {
        (Box::new(|_| true), "any state")
    } else if let Some(rest) = words.strip_prefix("neither ") {
        let values: Vec<i64> = rest.split(' ').take(3).filter_map(value).collect();
        let skipped = if case.model == "channel" { 3 } else { 0 };
        (
            Box::new(move |it| !it.iter().skip(skipped).any(|it| values.contains(it))),
            "rival",
        )
    } else {
        let claim = claim(case, culprit, words).unwrap_or_else(|| panic!("{}", context()));
        assert!(possible.iter().all(&claim), "{}", context());
        (
            claim,
            if holds_all_sooner {
                "all sooner"
            } else {
                "bound"
            },
        )
    };
    // Any state that the object can ever be in stands for "any state".
    let everything = set(case, |op| case.ops[op].object == object);
    let ever = oracle::states_left(case, object, [0, everything]);
    let mut described = ever.iter().filter(|it| claim(it));
    assert!(
        !described.any(|it| is_legal_from(&core.operations, it)),
        "{}",
        context()
    );
    kind
}

#[test]
fn the_oracle_bears_out_every_core() {
    let kinds = RefCell::new(BTreeSet::new());
    for name in Model::names() {
        let seen = Cell::new(0);
        let outcome = runner(300).run(&recipes(name, 10), |recipe| {
            let is_extended = recipe.seed % 3 == 0;
            let case = disturbed(Recipe {
                is_extended,
                ..recipe
            });
            let outcome = Checker::new()
                .thorough()
                .check(&case.history(), &case.checker_model());
            if let Verdict::Invalid(found) = outcome.unwrap().verdict
                && let Some(core) = &found.core
            {
                kinds.borrow_mut().insert(assert_proof(&case, &found, core));
                seen.update(|seen| seen + 1);
            }
            Ok(())
        });
        outcome.unwrap();
        assert!(seen.get() > 0, "{name}");
    }
    assert_eq!(
        Vec::from_iter(kinds.into_inner()),
        ["all sooner", "any state", "bound", "rival", "states"]
    );
}

#[test]
fn a_long_counterexample_gets_a_core_and_a_short_one_does_not() {
    let steps = |step: &dyn Fn(usize) -> String| -> String {
        (0..30)
            .map(|n| format!("0 {}-{} {};", 2 * n, 2 * n + 1, step(n)))
            .collect()
    };
    let cases = [
        (
            model("counter"),
            steps(&|n| format!("add 1 -> {n}")) + "1 70-71 read -> 29",
            vec![30],
            "the count was 30",
        ),
        (
            model("register").with_init(json!(0)),
            steps(&|n| format!("cas [{n},{}] -> true", n + 1)) + "1 70-71 read -> 27",
            vec![26, 29, 30],
            "whatever the state, nothing else that can come in between writes 27 to the register",
        ),
        (
            model("register").with_init(json!(0)),
            steps(&|n| format!("cas [{n},{}] -> true", n + 1))
                + "0 70-72 cas [30,31] -> true; 1 71-73 cas [30,32] -> true",
            vec![31],
            "with all that returned sooner, the state was 31",
        ),
        (
            model("queue").with_capacity(30),
            steps(&|n| format!("enqueue {n} -> true")) + "1 70-71 enqueue 99 -> true",
            vec![30],
            "the size was 30",
        ),
    ];
    for (model, script, operations, states) in cases {
        let found = counterexample(&model, &history(&script));
        assert!(
            found.operations.len() > 20 && found.core.is_some(),
            "{found:?}"
        );
        let core = found.core.unwrap();
        assert_eq!(
            (core.operations, core.states.as_str()),
            (operations, states)
        );
    }
    let short = history("0 1-2 add 1 -> 0; 1 3-4 read -> 0");
    assert_eq!(counterexample(&model("counter"), &short).core, None);
}
