//! The body of a test as a subject, with no model.

use std::any::type_name_of_val;

use super::script::Script;
use super::{AnySubject, Subject};

impl AnySubject {
    /// A test that starts threads of its own and makes its own assertions. It fails if any of its
    /// threads panics, and in all the other ways that [`Explore`](crate::Explore) finds.
    #[must_use]
    pub fn body(body: impl Fn() + Send + Sync + 'static) -> Self {
        let origin = type_name_of_val(&body);
        let mut subject = Subject::with_reference(|_| (), |_| ())
            .role(1..=1, |_, _| ())
            .compare("test", |_| (), move |(), ()| body(), |(), ()| ())
            .script(Script::new().thread(["test"]));
        (subject.definition.origin, subject.definition.is_body) = (origin, true);
        subject.into()
    }
}
