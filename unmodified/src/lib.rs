//! Descriptions of published crates and of textbook code, none of which knows of linpoint.

pub mod correct;
pub mod described;
pub mod faulty;
pub mod own;
pub mod textbook;

use linpoint::{AnySubject, Verdict};

/// A subject, and what exploring it must give.
pub struct Case {
    pub name: &'static str,
    pub subject: fn() -> AnySubject,
    pub verdict: Verdict,
}

/// Lists functions as cases, each with its verdict.
macro_rules! cases {
    ($($name:ident: $verdict:ident,)*) => {
        pub const CASES: &[$crate::Case] = &[$($crate::Case {
            name: stringify!($name),
            subject: $name,
            verdict: linpoint::Verdict::$verdict,
        }),*];
    };
}
use cases;
