//! "Did you mean": finding the known name that an unknown one resembles.

/// A name that is less like every known one than this, by Jaro and Winkler's measure, resembles none.
const LEAST_LIKENESS: f64 = 0.7;

/// No known name is nearly as long, and the measure takes time for each letter.
const MOST_LETTERS: usize = 64;

/// The known name that is most like the unknown one, if any is close. It is for a name that is
/// certainly wrong, so it is generous.
pub fn nearest<'k>(unknown: &str, known: impl IntoIterator<Item = &'k str>) -> Option<&'k str> {
    let letters = unknown.chars().flat_map(char::to_lowercase);
    let unknown: String = letters.take(MOST_LETTERS).collect();
    (known.into_iter())
        .map(|name| (strsim::jaro_winkler(&unknown, name), name))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .filter(|&(likeness, _)| likeness > LEAST_LIKENESS)
        .map(|(_, name)| name)
}

/// The known name that is one edit away. It is for a name that may well be meant, so it is strict.
pub fn one_edit_away<'k>(name: &str, known: &[&'k str]) -> Option<&'k str> {
    known.iter().copied().find(|known| {
        name.len().abs_diff(known.len()) <= 1 && strsim::osa_distance(name, known) == 1
    })
}

/// Advice after an unknown name: the [`nearest`] known one, and all of them.
pub fn suggest(unknown: &str, known: &[&str]) -> String {
    let all = known.join(", ");
    match nearest(unknown, known.iter().copied()) {
        Some(name) => format!("did you mean `{name}`? The choices are {all}"),
        None => format!("the choices are {all}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_close_name_is_suggested() {
        assert_eq!(nearest("Qeue", ["stack", "queue"]), Some("queue"));
        assert_eq!(nearest("xyz", ["stack", "queue"]), None);
    }

    #[test]
    fn a_swap_is_one_edit_and_the_name_itself_is_none() {
        assert_eq!(one_edit_away("retrun", &["return"]), Some("return"));
        assert_eq!(one_edit_away("return", &["return"]), None);
    }
}
