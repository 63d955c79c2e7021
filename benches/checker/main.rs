//! The checker, beside the crate porcupine-rs.
//!
//! `cargo bench -p linpoint-benches --bench checker` runs everything. The public histories are included if
//! `LINPOINT_CORPUS` names their folder. `cargo bench -p linpoint-benches --bench checker -- --write DIR` writes the
//! long histories as files instead, to time whole processes on them. `--wide` prints [a table](wide).

mod list_append;
mod peer;
mod wide;

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use linpoint::checker::{Checker, Consistency, Model, Verdict};
use linpoint::histories::{Format, History, Reader, Writer};
use linpoint::{AnySubject, Stress, Subject, structures::SegmentQueue};
use linpoint_reference::generate::Recipe;
use linpoint_reference::reference::{Case, Out};
use peer::Peer;

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    if let Some(pair) = arguments.windows(2).find(|pair| pair[0] == "--write") {
        return write_files(Path::new(&pair[1]));
    }
    if let Some(at) = arguments.iter().position(|argument| argument == "--wide") {
        let mut rest = arguments[at + 1..].iter().filter(|it| *it != "--bench");
        let part = rest.next().map_or("", String::as_str);
        return wide::print(part, rest.next().map_or(10_000, |it| it.parse().unwrap()));
    }
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300));
    let mut criterion = quick
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    if let Some(corpus) = std::env::var_os("LINPOINT_CORPUS") {
        public(&mut criterion, &PathBuf::from(corpus));
    }
    short(&mut criterion);
    long(&mut criterion);
    transactions(&mut criterion);
    criterion.final_summary();
}

fn is_valid(checker: &Checker, history: &History, model: &Model) -> bool {
    match checker.check(history, model).unwrap().verdict {
        Verdict::Unknown(undecided) => panic!("{undecided:?}"),
        verdict => matches!(verdict, Verdict::Valid(_)),
    }
}

/// Times both checkers on the histories, and insists that they agree.
fn beside<P: Peer>(criterion: &mut Criterion, name: &str, histories: &[History], model: &Model) {
    let checker = Checker::new().explain(false);
    let ours = || {
        histories
            .iter()
            .map(|history| is_valid(&checker, history, model))
            .collect::<Vec<_>>()
    };
    let converted: Vec<_> = histories.iter().map(peer::convert::<P>).collect();
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("linpoint", |bencher| bencher.iter(ours));
    group.bench_function("porcupine-rs", |bencher| {
        let expected = ours();
        let theirs = || {
            converted
                .iter()
                .map(|history| porcupine_rs::check_operations(history))
        };
        bencher.iter(|| assert!(theirs().eq(expected.iter().copied())));
    });
}

fn public(criterion: &mut Criterion, corpus: &Path) {
    let read = |path: PathBuf| Reader::new().read_file(path).unwrap().history;
    let etcd = std::fs::read_dir(corpus.join("etcd")).unwrap();
    let etcd: Vec<History> = etcd.map(|entry| read(entry.unwrap().path())).collect();
    beside::<peer::Register>(criterion, "etcd", &etcd, &Model::named("register").unwrap());
    let kv = Model::named("kv").unwrap().with_init("".into());
    beside::<peer::Kv>(
        criterion,
        "kv-c50-ok",
        &[read(corpus.join("kv/c50-ok.txt"))],
        &kv,
    );
}

/// Histories that the peer can finish.
fn short(criterion: &mut Criterion) {
    let register = Recipe {
        values: Some(5),
        is_rich: true,
        ..Recipe::new("register", 5000, 8)
    }
    .make();
    beside::<peer::Register>(
        criterion,
        "register-5k",
        &[register.history()],
        &register.checker_model(),
    );
    let queue = Recipe::new("queue", 100, 4).make();
    beside::<peer::Queue>(
        criterion,
        "queue-100",
        &[queue.history()],
        &queue.checker_model(),
    );
    beside::<peer::Queue>(
        criterion,
        "queue-recorded",
        &recorded(),
        &queue.checker_model(),
    );
}

/// Short rounds of a real queue on two threads.
fn recorded() -> Vec<History> {
    let subject = Subject::new("queue", |_| SegmentQueue::new())
        .enqueue(|queue, value| queue.push(value))
        .dequeue(|queue| queue.pop())
        .max_operations(60);
    let subject: AnySubject = subject.into();
    let round = |seed| {
        Stress::new()
            .threads(2)
            .operations(2000)
            .seed(seed)
            .run(subject.clone())
            .unwrap()
            .history()
            .clone()
    };
    (0..20).map(round).collect()
}

/// Reads and checks, since most of the time for transactions goes into reading their lists.
fn transactions(criterion: &mut Criterion) {
    let file = std::cell::LazyCell::new(|| list_append::edn(32));
    let model = Model::named("multi-register").unwrap();
    let mut group = criterion.benchmark_group("long");
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("list-append-100k", |bencher| {
        let file = file.as_bytes();
        bencher.iter(|| {
            let history = Reader::new().read(file).unwrap().history;
            assert!(is_valid(&Checker::new(), &history, &model));
        });
    });
}

fn million(model: &'static str) -> Recipe {
    Recipe::new(model, 1_000_000, 32)
}

/// Swaps the results of two removals that are far apart.
fn swapped(mut case: Case) -> Case {
    let removal = |from: usize| {
        (from..)
            .find(|&op| matches!(case.ops[op].out, Out::Int(_)))
            .unwrap()
    };
    let (first, second) = (removal(case.ops.len() / 4), removal(case.ops.len() * 3 / 4));
    let outs = (case.ops[second].out.clone(), case.ops[first].out.clone());
    (case.ops[first].out, case.ops[second].out) = outs;
    case
}

fn long(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("long");
    group.sampling_mode(SamplingMode::Flat);
    let mut time = |name: &str, checker: Checker, expected: bool, make: &dyn Fn() -> Case| {
        let input = std::cell::LazyCell::new(|| {
            let case = make();
            (case.history(), case.checker_model())
        });
        group.bench_function(name, |bencher| {
            let (history, model) = &*input;
            bencher.iter(|| assert_eq!(is_valid(&checker, history, model), expected));
        });
    };
    for model in ["queue", "stack", "priority-queue", "set", "register"] {
        time(&format!("{model}-1m"), Checker::new(), true, &|| {
            million(model).make()
        });
    }
    for model in ["queue", "stack"] {
        let recipe = million(model);
        time(
            &format!("{model}-1m-swapped"),
            Checker::new(),
            false,
            &|| swapped(recipe.make()),
        );
        time(&format!("{model}-1m-peeks"), Checker::new(), true, &|| {
            Recipe {
                is_rich: true,
                ..recipe
            }
            .make()
        });
        time(
            &format!("{model}-1m-pending"),
            Checker::new(),
            true,
            &|| {
                Recipe {
                    pending: 0.001,
                    ..recipe
                }
                .make()
            },
        );
        let recipe = Recipe::new(model, 100_000, 4);
        time(&format!("{model}-100k-ties"), Checker::new(), true, &|| {
            Recipe { tick: 30, ..recipe }.make()
        });
        time(
            &format!("{model}-100k-bounded"),
            Checker::new(),
            true,
            &|| {
                Recipe {
                    capacity: Some(16),
                    ..recipe
                }
                .make()
            },
        );
        time(
            &format!("{model}-100k-repeats"),
            Checker::new(),
            true,
            &|| {
                Recipe {
                    values: Some(5),
                    ..recipe
                }
                .make()
            },
        );
    }
    for (name, operations) in [("search-100k", 100_000), ("search-1m", 1_000_000)] {
        time(name, Checker::new().search_only(true), true, &|| {
            few_values(operations).make()
        });
    }
    for (name, model, values) in [("register", "register", Some(5)), ("queue", "queue", None)] {
        let skewed = Recipe {
            skew: 5000,
            values,
            ..Recipe::new(model, 10_000, 4)
        };
        time(
            &format!("sequential-{name}-10k"),
            Checker::new().consistency(Consistency::Sequential),
            true,
            &|| skewed.make(),
        );
    }
}

fn few_values(operations: usize) -> Recipe {
    Recipe {
        values: Some(5),
        ..Recipe::new("register", operations, 8)
    }
}

fn write_files(folder: &Path) {
    std::fs::create_dir_all(folder).unwrap();
    for appends in [32, 256] {
        let path = folder.join(format!("list-append-{appends}.edn"));
        std::fs::write(path, list_append::edn(appends)).unwrap();
    }
    let write = |name: &str, case: Case, formats: &[Format]| {
        let mut history = case.history();
        history.header_mut().model = Some(case.model.to_owned());
        for &format in formats {
            let file = File::create(folder.join(format!("{name}.{format}"))).unwrap();
            Writer::new(format)
                .write(&history, BufWriter::new(file))
                .unwrap();
        }
    };
    for model in ["queue", "stack"] {
        write(
            &format!("{model}-1m"),
            million(model).make(),
            &[Format::Native, Format::Intervals],
        );
        write(
            &format!("{model}-1m-swapped"),
            swapped(million(model).make()),
            &[Format::Native],
        );
        write(
            &format!("{model}-10m"),
            Recipe {
                operations: 10_000_000,
                ..million(model)
            }
            .make(),
            &[Format::Native],
        );
    }
    write(
        "register-100k",
        few_values(100_000).make(),
        &[Format::Native],
    );
    write(
        "register-1m",
        few_values(1_000_000).make(),
        &[Format::Native],
    );
    write(
        "register-9k",
        Recipe {
            pending: 0.02,
            ..Recipe::new("register", 9000, 15)
        }
        .make(),
        &[Format::Native],
    );
}
