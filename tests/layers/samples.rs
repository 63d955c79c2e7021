//! Small crates that show what counts as a circle, and what does not.

use std::path::Path;

use crate::circles;
use crate::modules::Crate;

/// The circles of a crate whose root is the first of `files`.
fn circles_in(files: &[(&str, &str)]) -> Vec<Vec<String>> {
    let read = |path: &Path| {
        let file = files.iter().find(|file| Path::new(file.0) == path);
        file.map(|file| file.1.to_owned())
    };
    Vec::from_iter(circles::find(&Crate::read(Path::new(files[0].0), &read)))
}

/// The circles when `a` uses `b`, and `b` has this source.
fn circles_with_b(source: &str) -> Vec<Vec<String>> {
    let root = "mod a; mod b; pub use a::{A, A as Alias, inner::*}; pub use std::fmt::Debug;";
    let a = "use crate::b::B; pub struct A; pub mod inner { pub fn deep() {} }";
    circles_in(&[("lib.rs", root), ("a.rs", a), ("b/mod.rs", source)])
}

#[test]
fn a_circle_through_a_re_export_is_told_step_by_step() {
    assert_eq!(
        circles_with_b("use crate::A; pub struct B;"),
        [[
            "crate::a names crate::b::B, of crate::b",
            "crate::b names crate::A, of crate::a"
        ]]
    );
}

#[test]
fn every_way_to_name_a_module_closes_a_circle() {
    for source in [
        "use super::a;",
        "use crate::a::{self as other};",
        "use crate::{Debug, a::{inner::{deep}}};",
        "use crate::a::*;",
        "use crate::Alias;",
        "use crate::deep;",
        "use super::*; fn f() { deep() }",
        "fn f<'x>(_: &'x str, _: crate::A, _: &'x str) {}",
        "fn f() { let _ = ('\"', crate::a::A, \"\"); }",
        "macro_rules! m { () => { $crate::a::made_by_a_macro() } }",
        "mod inner { use super::super::A; }",
        "#[cfg(test)] mod tests { fn f() {} } use crate::A;",
    ] {
        assert_eq!(circles_with_b(source).len(), 1, "{source}");
    }
}

#[test]
fn text_unit_tests_and_other_crates_close_none() {
    for source in [
        "/// [`crate::A`]\n/* /* */ crate::A */",
        r##"const S: [&str; 2] = ["\" crate::A", r#"" crate::A"#];"##,
        "#[cfg(test)] mod tests { use crate::A; }",
        "use crate::Debug; use other::a::A;",
        "use super::*; fn f(a: B) { a.deep() }",
    ] {
        assert!(circles_with_b(source).is_empty(), "{source}");
    }
}

#[test]
fn a_parent_and_its_children_may_name_each_other() {
    let root = "mod parent { pub struct P(child::C); mod child { pub struct C(super::P); } }";
    assert!(circles_in(&[("lib.rs", root)]).is_empty());
}

#[test]
fn folders_form_a_circle_even_if_their_files_do_not() {
    let circles = circles_in(&[
        ("lib.rs", "mod a; mod b; mod c;"),
        ("a.rs", "mod high; mod low;"),
        ("a/high.rs", "use crate::b::B;"),
        ("a/low.rs", "pub struct Low;"),
        ("b.rs", "pub struct B(crate::c::C);"),
        ("c.rs", "pub struct C(crate::a::low::Low);"),
    ]);
    assert_eq!(Vec::from_iter(circles.iter().map(Vec::len)), [3]);
}
