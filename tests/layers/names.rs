//! Follows each path, through re-exports, to the module that defines what it names.

use crate::modules::{Crate, Segments};

/// The longest chain of imports that is followed. Globs can refer to each other without end.
const HOPS: usize = 6;

/// One module's use of something in another.
pub(crate) struct Dependency {
    pub(crate) user: Segments,
    pub(crate) definer: Segments,
    /// The path as it was written.
    pub(crate) path: Segments,
}

/// What a path leads to within the crate.
enum Target {
    Module(Segments),
    /// Something that this module defines.
    ItemOf(Segments),
}

pub(crate) fn dependencies(krate: &Crate) -> Vec<Dependency> {
    let mut dependencies = Vec::new();
    for (user, module) in &krate.modules {
        for path in &module.paths {
            let definer = match resolve(krate, user, path, HOPS) {
                // A lone word that spells a module's name is a variable.
                Some(Target::Module(_)) if path.len() == 1 => continue,
                Some(Target::Module(definer) | Target::ItemOf(definer)) => definer,
                None => continue,
            };
            if definer != *user {
                let (user, path) = (user.clone(), path.clone());
                dependencies.push(Dependency {
                    user,
                    definer,
                    path,
                });
            }
        }
    }
    dependencies
}

/// What `path` means inside the module `from`, or `None` if it is local or another crate's.
fn resolve(krate: &Crate, from: &[String], path: &[String], hops: usize) -> Option<Target> {
    let hops = hops.checked_sub(1)?;
    let mut module = from.to_vec();
    for (index, segment) in path.iter().enumerate() {
        match segment.as_str() {
            "crate" => module.truncate(1),
            "super" => _ = module.pop(),
            "self" => {}
            name => match look_up(krate, &module, name, hops) {
                Some(Target::Module(inner)) => module = inner,
                // What a module neither defines nor imports in plain sight, a macro defines there.
                None if index > 0 && !krate.modules.get(&module)?.imports.contains_key(name) => {
                    return Some(Target::ItemOf(module));
                }
                item => return item,
            },
        }
    }
    Some(Target::Module(module))
}

fn look_up(krate: &Crate, within: &[String], name: &str, hops: usize) -> Option<Target> {
    let module = krate.modules.get(within)?;
    let child = [within, &[name.to_owned()]].concat();
    if krate.modules.contains_key(&child) {
        return Some(Target::Module(child));
    }
    match module.imports.get(name) {
        // `use name;` gives a macro a path.
        Some(path) if *path == [name] => return Some(Target::ItemOf(within.to_vec())),
        Some(path) => return resolve(krate, within, path, hops),
        None if module.items.contains(name) => return Some(Target::ItemOf(within.to_vec())),
        None => {}
    }
    module
        .globs
        .iter()
        .find_map(|glob| match resolve(krate, within, glob, hops)? {
            Target::Module(source) => look_up(krate, &source, name, hops),
            Target::ItemOf(_) => None,
        })
}
