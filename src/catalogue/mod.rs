//! The subjects that the command line knows by name.
