//! The names of each model's operations, with their synonyms.
//!
//! A name means something only within a model: `put` inserts into a queue and writes a register.

use Verb::*;

/// What an operation does, whatever it is called.
#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the tables below say what each stands for")]
pub enum Verb {
    Insert,
    Remove,
    Peek,
    Contains,
    Read,
    Write,
    Cas,
    Append,
    Transaction,
    Add,
    Transfer,
    Balance,
    Total,
    Acquire,
    Release,
    ReadLock,
    ReadUnlock,
    WriteLock,
    WriteUnlock,
    Arrive,
    Depart,
    Decide,
    Len,
    IsEmpty,
    RemoveMany,
    Steal,
    StealMany,
    TrySend,
    TryReceive,
    DropSender,
    DropReceiver,
    Close,
    Swap,
    GetOrInsert,
    TryAcquire,
    TryReadLock,
    TryWriteLock,
}

impl Verb {
    /// Whether it is on a sequence as a whole: its size, or the removal of a batch.
    pub fn is_bulk(self) -> bool {
        matches!(self, Len | IsEmpty | RemoveMany | StealMany)
    }
}

/// A model's operations, each with its names, the usual one first.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub struct Vocabulary(&'static [(Verb, &'static [&'static str])]);

impl Vocabulary {
    /// Also for the blocking queue.
    pub const QUEUE: Self = Self(&[
        (Insert, &["enqueue", "enq", "add", "push", "offer", "put"]),
        (Remove, &["dequeue", "deq", "remove", "pop", "poll", "take"]),
        (Peek, &["peek", "front"]),
        (Len, &["len", "size"]),
        (IsEmpty, &["is-empty"]),
        (RemoveMany, &["dequeue-many", "pop-many"]),
    ]);
    /// A queue's first three.
    pub const UNORDERED_QUEUE: Self = Self(Self::QUEUE.0.split_at(3).0);
    /// Last in, first out.
    pub const STACK: Self = Self(&[
        (Insert, &["push", "add"]),
        (Remove, &["pop", "remove"]),
        (Peek, &["peek", "top"]),
        (Len, &["len", "size"]),
        (IsEmpty, &["is-empty"]),
        (RemoveMany, &["pop-many"]),
    ]);
    /// A stack from whose bottom others steal.
    pub const DEQUE: Self = Self(&[
        (Insert, &["push"]),
        (Remove, &["pop"]),
        (Steal, &["steal"]),
        (Len, &["len", "size"]),
        (IsEmpty, &["is-empty"]),
        (RemoveMany, &["pop-many"]),
        (StealMany, &["steal-many"]),
    ]);
    /// `send` and `recv` wait. A call that times out gives up as a try does.
    pub const CHANNEL: Self = Self(&[
        (Insert, &["send"]),
        (Remove, &["recv", "receive"]),
        (TrySend, &["try-send", "send-timeout"]),
        (TryReceive, &["try-recv", "recv-timeout"]),
        (RemoveMany, &["recv-many"]),
        (Len, &["len"]),
        (IsEmpty, &["is-empty"]),
        (DropSender, &["drop-sender"]),
        (DropReceiver, &["drop-receiver"]),
        (Close, &["close"]),
    ]);
    /// Largest first.
    pub const PRIORITY_QUEUE: Self = Self(&[
        (
            Insert,
            &["insert", "add", "push", "enqueue", "enq", "offer"],
        ),
        (Remove, &["poll", "remove", "pop", "dequeue", "deq"]),
        (Peek, &["peek", "top"]),
    ]);
    /// `read` gives all the members.
    pub const SET: Self = Self(&[
        (Insert, &["insert", "add"]),
        (Remove, &["remove", "delete"]),
        (Contains, &["contains", "contains?", "member"]),
        (Read, &["read"]),
    ]);
    /// One value.
    pub const REGISTER: Self = Self(&[
        (Read, &["read", "get", "load"]),
        (Write, &["write", "put", "set", "store"]),
        (Cas, &["cas", "compare-and-set", "compare-and-swap"]),
        (Swap, &["swap", "exchange"]),
    ]);
    /// Its one operation takes a list of [steps](Self::TRANSACTION_STEPS).
    pub const MULTI_REGISTER: Self = Self(&[(Transaction, &["txn", "transaction"])]);
    /// What a transaction is made of.
    pub const TRANSACTION_STEPS: Self = Self(&[
        (Read, &["read", "r"]),
        (Write, &["write", "w"]),
        (Append, &["append"]),
    ]);
    /// A register for each key.
    pub const KV: Self = Self(&[
        (Read, &["get", "read"]),
        (Write, &["put", "write", "set", "insert"]),
        (Append, &["append"]),
        (Remove, &["remove", "delete"]),
        (Cas, &["cas"]),
        (Swap, &["replace", "swap"]),
        (GetOrInsert, &["get-or-insert"]),
    ]);
    /// One integer.
    pub const COUNTER: Self = Self(&[(Add, &["add", "fetch-add"]), (Read, &["read", "get"])]);
    /// Accounts whose total never changes.
    pub const BANK: Self = Self(&[
        (Transfer, &["transfer"]),
        (Balance, &["balance"]),
        (Total, &["total"]),
        (Read, &["read"]),
    ]);
    /// One holder at a time.
    pub const MUTEX: Self = Self(&[
        (Acquire, &["acquire", "lock"]),
        (Release, &["release", "unlock"]),
        (TryAcquire, &["try-acquire", "try-lock"]),
    ]);
    /// A count of permits.
    pub const SEMAPHORE: Self = Self(&[
        (Acquire, &["acquire", "p", "wait", "down"]),
        (Release, &["release", "v", "signal", "up"]),
        (TryAcquire, &["try-acquire"]),
    ]);
    /// Many readers or one writer.
    pub const RW_LOCK: Self = Self(&[
        (ReadLock, &["read-lock"]),
        (ReadUnlock, &["read-unlock"]),
        (WriteLock, &["write-lock"]),
        (WriteUnlock, &["write-unlock"]),
        (TryReadLock, &["try-read-lock"]),
        (TryWriteLock, &["try-write-lock"]),
    ]);
    /// Nobody departs until all have arrived.
    pub const BARRIER: Self = Self(&[(Arrive, &["arrive"]), (Depart, &["depart"])]);
    /// The dining philosophers' forks.
    pub const FORKS: Self = Self(&[(Acquire, &["pick-up"]), (Release, &["put-down"])]);
    /// The first proposal wins.
    pub const CONSENSUS: Self = Self(&[(Decide, &["decide", "propose"])]);

    /// The models that can be told from their operations, each with its vocabulary. Of two that share
    /// one, the stricter is first.
    pub const BY_MODEL: [(&'static str, Vocabulary); 17] = [
        ("register", Self::REGISTER),
        ("kv", Self::KV),
        ("multi-register", Self::MULTI_REGISTER),
        ("queue", Self::QUEUE),
        ("stack", Self::STACK),
        ("priority-queue", Self::PRIORITY_QUEUE),
        ("unordered-queue", Self::UNORDERED_QUEUE),
        ("channel", Self::CHANNEL),
        ("set", Self::SET),
        ("counter", Self::COUNTER),
        ("bank", Self::BANK),
        ("mutex", Self::MUTEX),
        ("semaphore", Self::SEMAPHORE),
        ("rw-lock", Self::RW_LOCK),
        ("barrier", Self::BARRIER),
        ("forks", Self::FORKS),
        ("consensus", Self::CONSENSUS),
    ];

    /// What the name means here. It is compared as by [`is_among`].
    pub fn verb(self, name: &str) -> Option<Verb> {
        let found = self.0.iter().find(|(_, names)| is_among(name, names));
        found.map(|&(verb, _)| verb)
    }

    /// The usual name of a verb, if the model has it.
    pub fn name(self, verb: Verb) -> Option<&'static str> {
        let found = self.operations().find(|&(known, _)| known == verb);
        found.map(|(_, name)| name)
    }

    /// Each verb with its usual name.
    pub fn operations(self) -> impl Iterator<Item = (Verb, &'static str)> {
        self.0.iter().map(|&(verb, names)| (verb, names[0]))
    }
}

/// Whether the name is one of these, ignoring letter case, hyphens, underscores and colons.
pub fn is_among(name: &str, names: &[&str]) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes()
            .filter(|byte| !b"-_:".contains(byte))
            .map(|byte| byte.to_ascii_lowercase())
    }
    names.iter().any(|known| letters(known).eq(letters(name)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_means_what_its_model_says() {
        assert_eq!(Vocabulary::QUEUE.verb("put"), Some(Insert));
        assert_eq!(Vocabulary::REGISTER.verb("put"), Some(Write));
        assert_eq!(Vocabulary::STACK.verb("put"), None);
    }

    #[test]
    fn case_and_punctuation_do_not_matter() {
        assert_eq!(Vocabulary::REGISTER.verb(":compareAndSet"), Some(Cas));
        assert_eq!(Vocabulary::COUNTER.verb("FETCH_ADD"), Some(Add));
    }
}
