//! Explores the cases from many seeds, and prints how each went.
//!
//! `survey [PART OF A NAME] [SEEDS] [SCHEDULES]`, or with `stress` in place of the schedules. A case's
//! first report of each verdict is printed whole, if that is not the expected one or only one case is run.

use std::process::ExitCode;

use linpoint::{Explore, Stress};
use linpoint_unmodified::{Case, correct, described, faulty, own};

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let argument = |index| std::env::args().nth(index);
    let part = argument(1).unwrap_or_default();
    let seeds: u64 = argument(2).map_or(Ok(1), |text| text.parse())?;
    let is_stress = argument(3).is_some_and(|text| text == "stress");
    let schedules = argument(3).filter(|_| !is_stress);
    let schedules: Option<u64> = schedules.map(|text| text.parse()).transpose()?;
    let groups = [
        ("faulty", faulty::CASES),
        ("missed", faulty::missed::CASES),
        ("correct", correct::CASES),
        ("described", described::CASES),
        ("own", own::CASES),
    ];
    let all = groups
        .iter()
        .flat_map(|(group, cases)| cases.iter().map(move |case| (group, case)));
    let chosen: Vec<&Case> = all
        .filter(|(group, case)| **group == part || case.name.contains(&part))
        .map(|(_, case)| case)
        .collect();
    let mut status = ExitCode::SUCCESS;
    for case in &chosen {
        let (mut expected, mut slowest, mut most, mut shown) = (0, 0.0_f64, 0, Vec::new());
        for seed in 1..=seeds {
            let settings = schedules
                .into_iter()
                .fold(Explore::new().seed(seed), Explore::schedules);
            let subject = (case.subject)().named(case.name);
            let run = match is_stress {
                true => Stress::new().seed(seed).run(subject)?,
                false => settings.run(subject)?,
            };
            let is_expected = run.verdict() == case.verdict;
            if (!is_expected || chosen.len() == 1) && !shown.contains(&run.verdict()) {
                shown.push(run.verdict());
                println!("{run}");
            } else if !is_expected {
                println!("seed {seed}: {}", run.verdict());
            }
            expected += u64::from(is_expected);
            (slowest, most) = (
                slowest.max(run.elapsed().as_secs_f64()),
                most.max(run.rounds()),
            );
        }
        println!(
            "{:28} {:14} {expected} of {seeds} seeds; at most {most} histories and {slowest:.1} s",
            case.name, case.verdict
        );
        if expected < seeds {
            status = ExitCode::FAILURE;
        }
    }
    Ok(status)
}
