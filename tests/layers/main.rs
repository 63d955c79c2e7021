//! The modules of every crate in the workspace depend one way.
//!
//! A module depends on another if it, or a module inside it, names something that is defined in the
//! other or inside it. So folders may not form a circle any more than files may. A parent and its
//! own descendants may name each other freely, and unit tests may name anything.

mod circles;
mod modules;
mod names;
mod samples;
mod tokens;

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use modules::Crate;

#[test]
fn no_modules_of_a_crate_import_each_other_in_a_circle() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--offline", "--format-version=1"])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let workspace: Value = serde_json::from_slice(&output.stdout).unwrap();
    let packages = workspace["packages"].as_array().unwrap();
    let targets = packages
        .iter()
        .flat_map(|package| package["targets"].as_array().unwrap());

    let (mut found, mut dependencies) = (String::new(), 0);
    for target in targets {
        let root = Path::new(target["src_path"].as_str().unwrap());
        let krate = Crate::read(root, &|file| fs::read_to_string(file).ok());
        dependencies += names::dependencies(&krate).len();
        for circle in circles::find(&krate) {
            found += &format!("{}:\n  {}\n", root.display(), circle.join("\n  "));
        }
    }
    assert!(dependencies > 100, "the sources were not understood");
    assert!(
        found.is_empty(),
        "Move what both sides need into a module below them, or pass it as an argument.\n{found}"
    );
}
