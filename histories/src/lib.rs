//! Histories of concurrent operations: recording, reading and writing.
