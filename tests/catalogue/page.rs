//! The table in docs/subjects.md says what the catalogue does.

use linpoint::catalogue::{self, Expected};

const PAGE: &str = include_str!("../../docs/subjects.md");

/// The cells of each row that names a subject, without their backticks.
fn rows() -> Vec<Vec<&'static str>> {
    let table = PAGE
        .lines()
        .skip_while(|line| !line.starts_with("| subject |"));
    let rows = table.skip(2).take_while(|line| line.starts_with('|'));
    let cells = |row: &'static str| row.trim_matches('|').split('|');
    rows.map(|row| {
        cells(row)
            .map(|cell| cell.trim().trim_matches('`'))
            .collect()
    })
    .collect()
}

#[test]
fn the_table_lists_every_subject_as_the_catalogue_does() {
    let listed: Vec<_> = rows().iter().map(|row| row[..5].join(" ")).collect();
    let known = catalogue::all().map(|entry| {
        let (name, family, model) = (entry.name, entry.family, entry.model());
        format!(
            "{name} {family} {model} {} {}",
            entry.progress, entry.expected
        )
    });
    assert_eq!(listed, known.collect::<Vec<_>>());
}

#[test]
fn each_row_says_what_it_shows_and_has_a_command_that_can_show_it() {
    for (row, entry) in rows().iter().zip(catalogue::all()) {
        let command: Vec<_> = row[6].split(' ').collect();
        let able: &[_] = match entry.expected {
            _ if entry.needs_weak_memory => &["stress"],
            Expected::Broken => &["explore"],
            Expected::Correct => &["stress", "explore"],
        };
        assert!(!row[5].is_empty() && able.contains(&command[1]), "{row:?}");
        assert_eq!([command[0], command[2]], ["linpoint", entry.name]);
    }
}
