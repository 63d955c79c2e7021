//! The collections that Violin and intervals files are about, and their operations.

use crate::excerpt::cite;
use crate::history::History;
use crate::plan::{Inexpressible, Target};
use crate::vocabulary::{Verb, Vocabulary, is_among};

/// What an operation does to a collection.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Insert,
    Remove,
    Peek,
    Contains,
}

impl Role {
    /// These formats take any collection's names for any other.
    pub(super) fn of(name: &str) -> Option<Role> {
        use Vocabulary as V;
        let collections = [V::QUEUE, V::STACK, V::PRIORITY_QUEUE, V::SET];
        match collections.iter().find_map(|names| names.verb(name)) {
            Some(Verb::Insert) => Some(Role::Insert),
            Some(Verb::Remove) => Some(Role::Remove),
            Some(Verb::Peek) => Some(Role::Peek),
            Some(Verb::Contains) => Some(Role::Contains),
            // The opposite of `put`, in the pools that these formats come from.
            _ => is_among(name, &["get"]).then_some(Role::Remove),
        }
    }
}

/// The models that Violin and intervals files are about.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(super) enum Collection {
    Queue,
    UnorderedQueue,
    Stack,
    PriorityQueue,
    Set,
}

impl Collection {
    /// Letter case, hyphens and underscores do not matter.
    pub(super) fn named(name: &str) -> Option<Collection> {
        let letters = name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        Some(match &*letters {
            "queue" => Collection::Queue,
            "unorderedqueue" => Collection::UnorderedQueue,
            "stack" => Collection::Stack,
            "priorityqueue" => Collection::PriorityQueue,
            "set" => Collection::Set,
            _ => return None,
        })
    }

    /// The model of a history that is to be written, if that is one object of an `allowed`
    /// collection, which starts empty and has no bound.
    pub(super) fn of(
        target: &Target,
        history: &History,
        allowed: &[Collection],
    ) -> Result<Collection, Inexpressible> {
        target.refuse_settings(history)?;
        if let Some(op) = history.iter().find(|op| op.scope_index() != 0) {
            return Err(target.refuse(op, "keys or several objects"));
        }
        let model = history.header().model.as_deref();
        let model = model.ok_or_else(|| target.refuse_all("a history with no model"))?;
        let collection = Collection::named(model).filter(|it| allowed.contains(it));
        collection.ok_or_else(|| target.refuse_all(format!("the model {}", cite(model))))
    }

    pub(super) fn model(self) -> &'static str {
        match self {
            Collection::Queue => "queue",
            Collection::UnorderedQueue => "unordered-queue",
            Collection::Stack => "stack",
            Collection::PriorityQueue => "priority-queue",
            Collection::Set => "set",
        }
    }

    /// The model's name for the operation that has this role.
    pub(super) fn operation(self, role: Role) -> Option<&'static str> {
        let vocabulary = match self {
            Collection::UnorderedQueue if role == Role::Peek => return None,
            Collection::Queue | Collection::UnorderedQueue => Vocabulary::QUEUE,
            Collection::Stack => Vocabulary::STACK,
            Collection::PriorityQueue => Vocabulary::PRIORITY_QUEUE,
            Collection::Set => Vocabulary::SET,
        };
        vocabulary.name(match role {
            Role::Insert => Verb::Insert,
            Role::Remove => Verb::Remove,
            Role::Peek => Verb::Peek,
            Role::Contains => Verb::Contains,
        })
    }
}
