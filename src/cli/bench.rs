//! `linpoint bench`.

use super::status::{Error, Status};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {}

pub(crate) fn run(_args: Args) -> Result<Status, Error> {
    Err(Error::new("this build has no `bench` command"))
}
