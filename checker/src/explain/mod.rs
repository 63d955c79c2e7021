//! Shrinks an invalid sub-history, and says what is wrong with it. Start at [`counterexample`].

mod anomaly;
mod by_time;
mod by_value;
mod core;
pub(crate) mod counterexample;
mod diagnose;
mod fact_table;
mod line_up;
mod shrinker;
mod survey;
