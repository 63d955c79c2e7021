//! Transactions on lists, against an oracle that runs them in every order.

use std::cell::Cell;

use linpoint_checker::{Checker, Consistency, Counterexample, Engine, Model, Outcome, Verdict};
use linpoint_histories::{History, Record};
use proptest::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::agreement::runner;
use crate::script::{counterexample, history, holds, model};

type Lists = Vec<Vec<u32>>;

#[derive(Clone, Debug)]
enum Step {
    Read(usize, Vec<u32>),
    Append(usize, u32),
    Write(usize, Vec<u32>),
}

#[derive(Clone, Debug)]
struct Transaction {
    thread: u32,
    steps: Vec<Step>,
    call: u64,
    ret: Option<u64>,
}

/// Runs the steps, and gives them back with what they really read.
fn run(steps: &[Step], lists: &mut Lists) -> Vec<Step> {
    let step = |step: &Step| match *step {
        Step::Read(key, _) => Step::Read(key, lists[key].clone()),
        Step::Append(key, value) => {
            lists[key].push(value);
            step.clone()
        }
        Step::Write(key, ref list) => {
            lists[key].clone_from(list);
            step.clone()
        }
    };
    steps.iter().map(step).collect()
}

fn is_valid(transactions: &[Transaction], consistency: Consistency) -> bool {
    fn finishes(left: &[&Transaction], lists: &Lists, is_real_time: bool) -> bool {
        let can_be_next = |at: usize| {
            let next = left[at];
            let is_before = |(other, it): (usize, &&Transaction)| {
                let is_earlier = it.thread == next.thread && (it.call, other) < (next.call, at);
                it.ret
                    .is_some_and(|ret| is_earlier || is_real_time && ret < next.call)
            };
            let mut lists = lists.clone();
            let mut outcomes = run(&next.steps, &mut lists).into_iter().zip(&next.steps);
            let misreads =
                outcomes.any(|it| matches!(it, (Step::Read(_, a), Step::Read(_, b)) if a != *b));
            let rest = [&left[..at], &left[at + 1..]].concat();
            !left.iter().enumerate().any(is_before)
                && (next.ret.is_none() || !misreads)
                && finishes(&rest, &lists, is_real_time)
        };
        left.iter().all(|it| it.ret.is_none()) || (0..left.len()).any(can_be_next)
    }
    let all: Vec<_> = transactions.iter().collect();
    finishes(
        &all,
        &vec![Vec::new(); KEYS],
        consistency == Consistency::Linearizable,
    )
}

fn to_history(transactions: &[Transaction]) -> History {
    let mut builder = History::builder();
    builder.allow_calls_after_pending();
    for (number, transaction) in transactions.iter().enumerate() {
        let steps = transaction.steps.iter().map(|step| match step {
            Step::Read(key, list) if list.is_empty() && number % 2 == 0 => json!(["r", key, null]),
            Step::Read(key, list) => json!(["r", key, list]),
            Step::Append(key, value) => json!(["append", key, value]),
            Step::Write(key, list) => json!(["w", key, list]),
        });
        let arg = builder.values_mut().intern(&steps.collect());
        let record = Record::new(builder.name("txn"), transaction.call).returned(transaction.ret);
        let thread = builder.thread(transaction.thread.into());
        builder.push(record.thread(thread).arg(arg));
    }
    builder.finish().unwrap()
}

const KEYS: usize = 3;

#[derive(Copy, Clone, Debug)]
struct Recipe {
    transactions: usize,
    threads: u32,
    keys: usize,
    /// Whether values repeat and keys are overwritten, either of which only the search can decide.
    is_for_search: bool,
    pending: f64,
    /// How often a transaction reads an old state, and how often a read is then garbled.
    stale: f64,
    garbled: f64,
    /// Times are divided by this, which makes ties.
    tick: u64,
    seed: u64,
}

impl Recipe {
    /// A run of a database that applies each transaction at some moment while it is open.
    fn make(self) -> Vec<Transaction> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let (mut states, mut values) = (vec![vec![Vec::new(); KEYS]], 0..);
        let mut made: Vec<Transaction> = Vec::new();
        let mut open: Vec<Option<(usize, bool)>> = vec![None; self.threads as usize];
        for time in (0..).map(|time| time / self.tick) {
            if made.len() == self.transactions && open.iter().all(Option::is_none) {
                break;
            }
            let thread = rng.random_range(0..self.threads);
            let slot = &mut open[thread as usize];
            match *slot {
                None if made.len() < self.transactions => {
                    let steps = self.steps(&mut rng, &mut values);
                    *slot = Some((made.len(), false));
                    made.push(Transaction {
                        thread,
                        steps,
                        call: time,
                        ret: None,
                    });
                }
                None => {}
                // Half of those that time out never reach the database.
                Some((_, is_applied))
                    if rng.random_bool(self.pending / if is_applied { 1.0 } else { 2.0 }) =>
                {
                    *slot = None
                }
                Some((number, false)) => {
                    let mut lists = states[states.len() - 1].clone();
                    let steps = &mut made[number].steps;
                    *steps = run(steps, &mut lists);
                    if rng.random_bool(self.stale) {
                        *steps = run(
                            steps,
                            &mut states[rng.random_range(0..states.len())].clone(),
                        );
                    }
                    states.push(lists);
                    *slot = Some((number, true));
                }
                Some((number, true)) => (made[number].ret, *slot) = (Some(time), None),
            }
        }
        for step in made.iter_mut().flat_map(|it| &mut it.steps) {
            if let (Step::Read(_, list), true) = (step, rng.random_bool(self.garbled)) {
                garble(list, values.start, &mut rng);
            }
        }
        made
    }

    fn steps(
        self,
        rng: &mut Xoshiro256PlusPlus,
        values: &mut impl Iterator<Item = u32>,
    ) -> Vec<Step> {
        let step = |_| {
            let (key, value) = (rng.random_range(0..self.keys), values.next().unwrap());
            match rng.random_range(0..8) {
                0 if self.is_for_search => Step::Write(key, vec![value % 2; value as usize % 3]),
                0..4 => Step::Read(key, Vec::new()),
                _ => Step::Append(key, if self.is_for_search { value % 2 } else { value }),
            }
        };
        (0..1 + self.seed % 4).map(step).collect()
    }
}

fn garble(list: &mut Vec<u32>, values: u32, rng: &mut Xoshiro256PlusPlus) {
    let [a, b] = [(); 2].map(|()| rng.random_range(0..list.len().max(1)));
    match rng.random_range(0..4) {
        0 if !list.is_empty() => _ = list.remove(a),
        1 if !list.is_empty() => list.swap(a, b),
        2 => list.push(rng.random_range(0..values)),
        _ => list.insert(a, rng.random_range(0..values)),
    }
}

fn recipes(is_for_search: bool) -> impl Strategy<Value = Recipe> {
    let of = |choices: &'static [f64]| prop::sample::select(choices);
    let faults = (
        of(&[0.0, 0.1, 0.3]),
        of(&[0.0, 0.2, 0.5]),
        of(&[0.0, 0.0, 0.15]),
    );
    let shape = (
        2..=7_usize,
        1..=4_u32,
        1..=KEYS,
        prop::sample::select(&[1, 1, 4, 1000][..]),
    );
    (shape, faults, any::<u64>()).prop_map(
        move |((transactions, threads, keys, tick), (pending, stale, garbled), seed)| Recipe {
            transactions,
            threads,
            keys,
            is_for_search,
            pending,
            stale,
            garbled,
            tick,
            seed,
        },
    )
}

fn check(checker: Checker, history: &History) -> Outcome {
    checker
        .single_threaded()
        .check(history, &model("multi-register"))
        .unwrap()
}

/// The counterexample's transactions, without the values that the others appended.
fn projected(transactions: &[Transaction], found: &Counterexample) -> Vec<Transaction> {
    let others = (0..transactions.len()).filter(|it| !found.operations.contains(it));
    let others: Vec<_> = others.flat_map(|it| &transactions[it].steps).collect();
    let mut kept: Vec<_> = found
        .operations
        .iter()
        .map(|&it| transactions[it].clone())
        .collect();
    for step in kept.iter_mut().flat_map(|it| &mut it.steps) {
        if let Step::Read(key, list) = step {
            list.retain(|value| {
                !others
                    .iter()
                    .any(|it| matches!(it, Step::Append(k, v) if (k, v) == (key, value)))
            });
        }
    }
    kept
}

const CONDITIONS: [Consistency; 2] = [Consistency::Linearizable, Consistency::Sequential];

#[test]
fn the_graph_agrees_with_the_oracle_and_its_counterexamples_are_causes() {
    let (valid, cycles, others) = (Cell::new(0), Cell::new(0), Cell::new(0));
    let outcome = runner(6000).run(&recipes(false), |recipe| {
        let transactions = recipe.make();
        let mut steps = transactions.iter().flat_map(|it| &it.steps);
        if !steps.any(|step| matches!(step, Step::Append(..))) {
            return Ok(());
        }
        let history = to_history(&transactions);
        for consistency in CONDITIONS {
            let outcome = check(Checker::new().consistency(consistency), &history);
            assert_eq!(outcome.engine, Engine::Monitor);
            let count = match &outcome.verdict {
                Verdict::Invalid(found) => {
                    let kept = projected(&transactions, found);
                    assert!(
                        !is_valid(&kept, consistency),
                        "{found:?}\n{transactions:#?}"
                    );
                    if found.summary.contains("cycle") {
                        &cycles
                    } else {
                        &others
                    }
                }
                _ => &valid,
            };
            count.update(|it| it + 1);
            let holds = matches!(outcome.verdict, Verdict::Valid(_));
            assert_eq!(
                holds,
                is_valid(&transactions, consistency),
                "{transactions:#?}"
            );
        }
        Ok(())
    });
    outcome.unwrap();
    let counts = [valid, cycles, others].map(Cell::into_inner);
    assert!(counts.iter().all(|&count| count > 200), "{counts:?}");
}

#[test]
fn the_search_agrees_with_the_oracle_on_what_the_graph_declines_and_what_it_takes() {
    let declined = Cell::new(0);
    let recipes = any::<bool>().prop_flat_map(recipes);
    let outcome = runner(1000).run(&recipes, |recipe| {
        let transactions = recipe.make();
        // Only in a key that is appended to, or never written, are null and [] the same.
        let steps = || transactions.iter().flat_map(|it| &it.steps);
        let is_appended = |key| steps().any(|it| matches!(it, Step::Append(k, _) if *k == key));
        if steps().any(|it| matches!(it, Step::Write(key, _) if !is_appended(*key))) {
            return Ok(());
        }
        let history = to_history(&transactions);
        for consistency in CONDITIONS {
            let checker = Checker::new().consistency(consistency).explain(false);
            let outcome = check(checker.search_only(!recipe.is_for_search), &history);
            declined.update(|it| {
                it + u32::from(recipe.is_for_search && outcome.engine == Engine::Search)
            });
            let holds = matches!(outcome.verdict, Verdict::Valid(_));
            assert_eq!(
                holds,
                is_valid(&transactions, consistency),
                "{transactions:#?}"
            );
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(declined.get() > 300);
}

#[test]
fn one_stale_read_in_a_long_run_gives_a_cycle_of_two() {
    let mut transactions = Recipe {
        transactions: 1500,
        threads: 50,
        keys: KEYS,
        is_for_search: false,
        pending: 0.01,
        stale: 0.0,
        garbled: 0.0,
        tick: 1,
        seed: 1,
    }
    .make();
    let outcome = check(Checker::new(), &to_history(&transactions));
    assert!(matches!(outcome.verdict, Verdict::Valid(_)) && outcome.engine == Engine::Monitor);

    let (call, steps) = (1 << 40, vec![Step::Read(0, Vec::new())]);
    transactions.push(Transaction {
        thread: 50,
        steps,
        call,
        ret: Some(call),
    });
    let found = counterexample(&model("multi-register"), &to_history(&transactions));
    assert_eq!(
        (found.operations.len(), found.culprit),
        (2, Some(1500)),
        "{found:?}"
    );
}

/// Transactions in the notation of [`history`], whose steps are written as `+x1` for an append and
/// as `x[1]` for a read.
fn script(transactions: &[(&str, &str)]) -> String {
    let step = |step: &str| match step.strip_prefix('+') {
        Some(append) => format!(r#"["append","{}",{}]"#, &append[..1], &append[1..]),
        None => format!(r#"["r","{}",{}]"#, &step[..1], &step[1..]),
    };
    let line = |(thread, (times, steps)): (usize, &(&str, &str))| {
        let steps: Vec<_> = steps.split(' ').map(step).collect();
        format!("{thread} {times} txn [{}]", steps.join(","))
    };
    transactions
        .iter()
        .enumerate()
        .map(line)
        .collect::<Vec<_>>()
        .join(";")
}

#[test]
fn each_anomaly_is_told_in_its_own_words() {
    const CYCLE: &str = "2 transactions form a cycle, in which each must come before the next: ";
    let cases: [(&[(&str, &str)], &str); 11] = [
        (
            &[("1-2", "+x1"), ("3-4", "x[]")],
            "#1 read key x without the 1 that #0 appended; #0 returned before #1 was called",
        ),
        (
            &[("1-9", "+x1 +y2"), ("1-8", "x[1] y[]")],
            "#0 appended 1 to key x, and #1 read it; #1 read key y without the 2 that #0 appended",
        ),
        (
            &[("1-2", "+x1"), ("3-4", "+x2"), ("1-9", "x[2,1]")],
            "#1 appended 2 to key x before #0 appended 1, as the read by #2 shows; #0 returned before #1 was called",
        ),
        (
            &[("1-2", "+x1"), ("3-4", "x[1,7]")],
            "#1 read 7 in key x, but no transaction that may have committed appended it",
        ),
        (
            &[("1-2", "+x1"), ("3-4", "x[1,1]")],
            "#1 read 1 twice in key x, but it was appended once",
        ),
        (
            &[("1-2", "+x1"), ("3-4", "x1")],
            "#1 read key x as 1, which is not a list",
        ),
        (
            &[("1-2", "+x1 x[]")],
            "#0 appended 1 to key x, and then read a list that does not end with its own appends",
        ),
        (
            &[("1-2", "x[1] +x1")],
            "#0 read 1 among what key x held before it, but appended that value itself",
        ),
        (
            &[("1-9", "+x1"), ("1-9", "x[] x[1]")],
            "#1 read key x twice, and the lists differ by more than its own appends",
        ),
        (
            &[("1-9", "+x1 +x2"), ("1-9", "x[1]")],
            "#1 read 1 in key x, but not with all that #0 appended there, together and in order",
        ),
        (
            &[("1-9", "x[] +x1"), ("1-9", "+x2"), ("1-9", "x[2]")],
            "key x cannot have two values at index 0: #2 read 2 there, and #0 put 1 there by appending to the list that it read",
        ),
    ];
    for (transactions, sentence) in cases {
        let found = counterexample(&model("multi-register"), &history(&script(transactions)));
        assert_eq!(
            found.summary.replace('"', "").trim_start_matches(CYCLE),
            sentence
        );
    }
}

#[test]
fn a_new_key_reads_as_null_or_as_an_empty_list() {
    let lists = model("multi-register");
    for transactions in [&[("1-2", "xnull x[] +x1 x[1]")], &[("1-2", "xnull x[]")]] {
        assert!(holds(
            &lists,
            Consistency::Linearizable,
            &script(transactions)
        ));
    }
    let written = r#"0 1-2 txn [["r","x",[]],["w","x",1]]"#;
    assert!(!holds(&lists, Consistency::Linearizable, written));
}

#[test]
fn appends_go_after_a_first_list_and_are_refused_after_anything_else() {
    let from = |init| model("multi-register").with_init(init);
    let run = script(&[("1-2", "+x1 x[7,1]")]);
    assert!(holds(
        &from(json!({"x": [7]})),
        Consistency::Linearizable,
        &run
    ));
    let error = |model: Model, script| {
        Checker::new()
            .check(&history(script), &model)
            .unwrap_err()
            .to_string()
    };
    assert!(error(from(json!(0)), &run).contains("an array or null as the `init`"));
    let overwritten = r#"0 1-2 txn [["append","x",1],["w","x",5]]"#;
    assert!(error(from(json!(null)), overwritten).contains("only an array or null can be written"));
}
