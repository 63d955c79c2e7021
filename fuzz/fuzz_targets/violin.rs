//! The Violin format.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| linpoint_fuzz::exercise(Some("violin"), file));
