//! The recipe in docs/formats.md for writing histories from another language.

use std::process::Command;

use crate::Folder;

#[test]
fn the_recipe_records_a_history_that_tells_a_right_counter_from_a_wrong_one() {
    let (_, rest) = include_str!("../../docs/formats.md")
        .split_once("```c\n")
        .unwrap();
    let (recipe, _) = rest.split_once("```").unwrap();
    let wrong = recipe.replace("(&counter, 1)", "(&counter, 2)");
    for (source, status) in [(recipe, 0), (&wrong, 1)] {
        let folder = Folder::new().with("record.c", source);
        let mut build = Command::new("cc");
        build.args(["-std=c11", "-pthread", "record.c", "-o", "record"]);
        assert!(
            build
                .current_dir(folder.0.path())
                .status()
                .unwrap()
                .success()
        );
        let history = Command::new(folder.0.path().join("record"))
            .output()
            .unwrap()
            .stdout;
        let ran = folder.pipe(&String::from_utf8(history).unwrap(), "check - --json");
        assert_eq!(
            (ran.status, ran.rows()[0]["operations"].as_u64()),
            (status, Some(400))
        );
    }
}
