//! What operation names mean, for the formats that spell arguments and results by convention.

use crate::excerpt::cite;
use crate::{History, Inexpressible, Writer};

/// What an operation does to a collection.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Insert,
    Remove,
    Peek,
    Contains,
}

impl Role {
    pub(super) fn of(name: &str) -> Option<Role> {
        const NAMES: [(Role, &[&str]); 4] = [
            (
                Role::Insert,
                &["enq", "push", "enqueue", "insert", "add", "put", "offer"],
            ),
            (
                Role::Remove,
                &[
                    "deq", "pop", "dequeue", "poll", "remove", "take", "get", "delete",
                ],
            ),
            (Role::Peek, &["peek", "top", "front"]),
            (Role::Contains, &["contains"]),
        ];
        let found = NAMES.iter().find(|(_, names)| is_one_of(name, names));
        found.map(|&(role, _)| role)
    }
}

pub(super) fn is_one_of(name: &str, names: &[&str]) -> bool {
    names.iter().any(|known| known.eq_ignore_ascii_case(name))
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
        writer: &Writer,
        history: &History,
        allowed: &[Collection],
    ) -> Result<Collection, Inexpressible> {
        writer.refuse_settings(history)?;
        if let Some(op) = history.iter().find(|op| op.scope_index() != 0) {
            return Err(writer.refuse(op, "keys or several objects"));
        }
        let model = history.header().model.as_deref();
        let model = model.ok_or_else(|| writer.refuse_all("a history with no model"))?;
        let collection = Collection::named(model).filter(|it| allowed.contains(it));
        collection.ok_or_else(|| writer.refuse_all(format!("the model {}", cite(model))))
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
        use Collection::*;
        Some(match (self, role) {
            (Queue | UnorderedQueue, Role::Insert) => "enqueue",
            (Queue | UnorderedQueue, Role::Remove) => "dequeue",
            (Stack, Role::Insert) => "push",
            (Stack, Role::Remove) => "pop",
            (PriorityQueue | Set, Role::Insert) => "insert",
            (PriorityQueue, Role::Remove) => "poll",
            (Set, Role::Remove) => "remove",
            (Set, Role::Contains) => "contains",
            (Queue | Stack | PriorityQueue, Role::Peek) => "peek",
            _ => return None,
        })
    }
}
