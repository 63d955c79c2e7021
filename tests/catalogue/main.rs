//! The built-in subjects: through the library, through the commands, and in the manual.

#![cfg(feature = "cli")]

mod bench;
mod classic;
mod commands;
mod page;
mod sorted_map;
mod subjects;
