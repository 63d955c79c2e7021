//! Explores the cases from many seeds, and prints how each went.
//!
//! `survey [PART OF A NAME] [SEEDS] [SCHEDULES]`. The first report of a case is printed whole if
//! its verdict is not the expected one, or if only one case is run.

use std::process::ExitCode;

use linpoint::Explore;
use linpoint_unmodified::{Case, correct, faulty, own};

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let argument = |index| std::env::args().nth(index);
    let part = argument(1).unwrap_or_default();
    let seeds: u64 = argument(2).map_or(Ok(1), |text| text.parse())?;
    let schedules: Option<u64> = argument(3).map(|text| text.parse()).transpose()?;
    let groups = [
        ("faulty", faulty::CASES),
        ("missed", faulty::missed::CASES),
        ("correct", correct::CASES),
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
        let (mut expected, mut slowest, mut most, mut is_shown) = (0, 0.0_f64, 0, false);
        for seed in 1..=seeds {
            let settings = schedules
                .into_iter()
                .fold(Explore::new().seed(seed), Explore::schedules);
            let run = settings.run((case.subject)().named(case.name))?;
            let is_expected = run.verdict() == case.verdict;
            if (!is_expected || chosen.len() == 1) && !std::mem::replace(&mut is_shown, true) {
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
            "{:28} {:14} {expected} of {seeds} seeds; at most {most} schedules and {slowest:.1} s",
            case.name, case.verdict
        );
        if expected < seeds {
            status = ExitCode::FAILURE;
        }
    }
    Ok(status)
}
