//! The checker against an oracle that tries every order, and on histories whose verdict is known.
//!
//! `LINPOINT_EFFORT=400 cargo test --release -p linpoint-checker` runs 400 times as many random
//! histories, and the larger exhaustive families.

mod agreement;
mod brevity;
mod cores;
mod counterexamples;
mod exhaustive;
mod input;
mod limits;
mod long;
mod oracle;
mod own_spec;
mod profiles;
mod rendezvous;
mod script;
mod threads;
mod transactions;
mod truth;
mod wide;

use linpoint_reference::{generate, reference, shapes};

fn effort() -> u32 {
    std::env::var("LINPOINT_EFFORT").map_or(1, |effort| effort.parse().expect("a number"))
}
