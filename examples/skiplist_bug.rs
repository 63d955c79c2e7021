//! In crossbeam-skiplist 0.1.3, `get` finds nothing while another thread's `insert` replaces the
//! key: the old entry is removed before the new one is linked.

use std::time::Duration;

use crossbeam_skiplist::SkipMap;
use linpoint::{AnySubject, Error, Stress, Subject, Verdict};

fn subject() -> AnySubject {
    Subject::new("kv", |_| SkipMap::new())
        .put(|map, key, value| drop(map.insert(key, value)))
        .get(|map, key| map.get(&key).map(|entry| *entry.value()))
        .into()
}

fn main() -> Result<(), Error> {
    let settings = Stress::new().threads(2).duration(Duration::from_secs(60));
    let run = settings.run(subject().named("crossbeam-skiplist 0.1.3"))?;
    print!("{run}");
    assert_eq!(run.verdict(), Verdict::Invalid);
    Ok(())
}
