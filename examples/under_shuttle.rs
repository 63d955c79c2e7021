//! A set that checks and inserts under separate lockings. Written on shuttle's `Mutex`, it is
//! explored: the race is found, shrunk and replayed.

use std::collections::BTreeSet;

use linpoint::shuttle::sync::Mutex;
use linpoint::{AnySubject, Error, Explore, Subject, Verdict};

#[derive(Default)]
struct Set(Mutex<BTreeSet<u64>>);

impl Set {
    fn contains(&self, key: u64) -> bool {
        self.0.lock().unwrap().contains(&key)
    }

    fn insert(&self, key: u64) -> bool {
        let is_new = !self.contains(key);
        self.0.lock().unwrap().insert(key);
        is_new
    }
}

fn main() -> Result<(), Error> {
    let subject: AnySubject = Subject::new("set", |_| Set::default())
        .insert(|set, key| set.insert(key))
        .contains(|set, key| set.contains(key))
        .into();

    let run = Explore::new().run(subject.clone())?;
    print!("{run}");

    let saved = run.replay().expect("a failure has a replay").to_string();
    let again = Explore::new().replay(subject, &saved.parse()?)?;
    assert_eq!(again.verdict(), Verdict::Invalid);
    Ok(())
}
