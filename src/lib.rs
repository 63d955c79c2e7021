//! Stress, explore and check concurrent data structures.
