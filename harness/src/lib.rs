//! Runs a concurrent structure on many threads or schedules, and checks its histories.
