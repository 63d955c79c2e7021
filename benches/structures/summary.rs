//! Each group's throughputs, and its targets as ratios of geometric means.

use std::time::Duration;

use crate::groups::{self, Case, Group, Target};
use crate::steal;

/// Contenders take turns this many times, so that a slow spell of the machine does not fall on one
/// of them.
const ROUNDS: usize = 11;
/// Each gets the median of this many runs: those from which the least time was stolen.
const KEPT: usize = 5;
const DURATION: Duration = Duration::from_millis(40);
/// Fairness among many threads means nothing until each has had several time slices.
const CROWDED_DURATION: Duration = Duration::from_millis(100);

/// One contender in one case.
#[derive(Clone, Copy)]
struct Score {
    name: &'static str,
    case: Case,
    per_second: f64,
    fairness: f64,
    /// Whether the host took much from most of the runs that were kept.
    disturbed: bool,
}

pub(crate) fn print(filter: &str) {
    println!("Millions of operations a second (fairness: the slowest thread over the mean)");
    println!("* the host took the cores away for over a quarter of the time");
    for group in groups::all().filter(|group| group.name.starts_with(filter)) {
        print!("\n{:24}", group.name);
        for contender in &group.contenders {
            print!("{:>19}", contender.name);
        }
        println!();
        let mut scores = Vec::new();
        for (number, case) in group.cases.iter().enumerate() {
            print!("{:24}", format!("{}, {}", case.name(), case.threads));
            for score in compete(&group, number) {
                let (millions, mark) =
                    (score.per_second / 1e6, [' ', '*'][score.disturbed as usize]);
                print!("{millions:>11.2}{mark} ({:.2})", score.fairness);
                scores.push(score);
            }
            println!();
        }
        for target in &group.targets {
            judge(target, &scores);
        }
    }
}

fn compete(group: &Group, number: usize) -> Vec<Score> {
    let case = group.cases[number];
    let duration = if case.threads > 2 {
        CROWDED_DURATION
    } else {
        DURATION
    };
    let run = |contender| {
        let before = steal::so_far();
        let figures = group.run(contender, number, duration);
        (steal::so_far().saturating_sub(before), figures)
    };
    let round = |_| Vec::from_iter(group.contenders.iter().map(run));
    let rounds = Vec::from_iter((0..ROUNDS).map(round));
    let score = |(index, contender): (usize, &groups::Contender)| {
        let mut runs = Vec::from_iter(rounds.iter().map(|round| round[index]));
        runs.sort_by_key(|&(stolen, _)| stolen);
        let kept = || runs[..KEPT].iter().map(|(_, figures)| figures);
        Score {
            name: contender.name,
            case,
            per_second: median(kept().map(|figures| figures.per_second)),
            fairness: median(kept().map(|figures| figures.fairness)),
            disturbed: runs[KEPT / 2].0 > duration / 4,
        }
    };
    group.contenders.iter().enumerate().map(score).collect()
}

fn judge(target: &Target, scores: &[Score]) {
    let (cases, counts) = target.cases;
    let of = |name| {
        Vec::from_iter(
            scores
                .iter()
                .filter(|score| score.name == name && counts(score.case)),
        )
    };
    let mean = |scores: &[&Score]| {
        let logarithms: f64 = scores.iter().map(|score| score.per_second.ln()).sum();
        (logarithms / scores.len() as f64).exp()
    };
    let fairness = |scores: &[&Score]| {
        scores
            .iter()
            .map(|score| score.fairness)
            .fold(1.0, f64::min)
    };
    let ours = of(target.ours);
    let peer = (target.peers.iter().copied().map(of))
        .max_by(|a, b| mean(a).total_cmp(&mean(b)))
        .expect("there is a peer");
    let ratios = (ours.iter().zip(&peer)).map(|(ours, peer)| ours.per_second / peer.per_second);
    let against = |ratio: f64, aim: f64| match aim {
        0.0 => String::new(),
        _ if ratio >= aim => format!(" (target {aim}: met)"),
        _ => format!(" (target {aim}: MISSED)"),
    };
    let (ratio, worst) = (mean(&ours) / mean(&peer), ratios.fold(f64::MAX, f64::min));
    println!(
        "  {} over {}, {cases}: mean {ratio:.2}{}, worst case {worst:.2}{}, worst fairness {:.2} against {:.2}{}",
        target.ours,
        peer[0].name,
        against(ratio, target.mean),
        against(worst, target.worst_case),
        fairness(&ours),
        fairness(&peer),
        against(fairness(&ours) / fairness(&peer), target.fairness),
    );
}

pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
