//! Deliberately wrong twins of the structures.
