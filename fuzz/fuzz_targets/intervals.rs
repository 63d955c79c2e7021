//! The intervals format and its fast path.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| linpoint_fuzz::exercise(Some("intervals"), file));
