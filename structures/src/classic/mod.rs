//! Textbook shared-memory algorithms.
