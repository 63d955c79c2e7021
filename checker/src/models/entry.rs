//! What each model's file provides.

use super::setup::Setup;
use crate::engines::dyn_binding::DynBinding;
use crate::types::error::CheckError;
use crate::types::profile::Profile;

pub(super) type Bound<'h> = Result<Box<dyn DynBinding + 'h>, CheckError>;

/// All that is known about one model.
pub(super) struct Entry {
    /// The first is its own.
    pub(super) names: &'static [&'static str],
    /// Ties it to a history.
    pub(super) bind: for<'h> fn(Setup<'h, '_>) -> Bound<'h>,
    pub(super) profile: Profile,
}
