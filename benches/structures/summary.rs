//! Each group's throughputs, and its targets as ratios of geometric means.

use std::time::Duration;

use linpoint::bench::workload::Run;

use crate::groups::{self, Group, Target};

/// Contenders take turns this many times, and each keeps its median, so that a slow spell of the
/// machine does not fall on one of them.
const ROUNDS: usize = 5;
const DURATION: Duration = Duration::from_millis(100);

/// One contender in one case.
#[derive(Clone, Copy)]
struct Score {
    name: &'static str,
    threads: usize,
    per_second: f64,
    fairness: f64,
}

pub(crate) fn print(filter: &str) {
    println!("Millions of operations a second (fairness: the slowest thread over the mean)");
    for group in groups::all()
        .iter()
        .filter(|group| group.name.starts_with(filter))
    {
        print!("\n{:24}", group.name);
        group
            .contenders
            .iter()
            .for_each(|contender| print!("{:>18}", contender.name));
        println!();
        let mut scores = Vec::new();
        for (workload, threads) in group.cases() {
            print!("{:24}", format!("{}, {threads}", workload.name()));
            for score in compete(
                group,
                Run {
                    workload,
                    threads,
                    duration: DURATION,
                },
            ) {
                print!("{:>11.1} ({:.2})", score.per_second / 1e6, score.fairness);
                scores.push(score);
            }
            println!();
        }
        group
            .targets
            .iter()
            .for_each(|target| judge(target, &scores));
    }
}

fn compete(group: &Group, run: Run) -> Vec<Score> {
    let round = |_| Vec::from_iter(group.contenders.iter().map(|contender| contender.run(run)));
    let rounds = Vec::from_iter((0..ROUNDS).map(round));
    let score = |(index, contender): (usize, &groups::Contender)| Score {
        name: contender.name,
        threads: run.threads,
        per_second: median(rounds.iter().map(|round| round[index].per_second())),
        fairness: median(rounds.iter().map(|round| round[index].fairness)),
    };
    group.contenders.iter().enumerate().map(score).collect()
}

fn judge(target: &Target, scores: &[Score]) {
    let overall = |name: &'static str| {
        let counts = |score: &&Score| score.name == name && score.threads >= target.fewest_threads;
        let scores = Vec::from_iter(scores.iter().filter(counts));
        let logarithms: f64 = scores.iter().map(|score| score.per_second.ln()).sum();
        Score {
            per_second: (logarithms / scores.len() as f64).exp(),
            fairness: scores
                .iter()
                .map(|score| score.fairness)
                .fold(1.0, f64::min),
            ..*scores[0]
        }
    };
    let ours = overall(target.ours);
    let peers = target.peers.iter().copied().map(overall);
    let peer = peers
        .max_by(|a, b| a.per_second.total_cmp(&b.per_second))
        .expect("there is a peer");
    let ratio = ours.per_second / peer.per_second;
    println!(
        "  {} is {ratio:.2} times {} on {} or more threads (target {:.1}: {}); worst fairness {:.2} against {:.2}",
        ours.name,
        peer.name,
        target.fewest_threads,
        target.at_least,
        if ratio >= target.at_least {
            "met"
        } else {
            "MISSED"
        },
        ours.fairness,
        peer.fairness,
    );
}

pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
