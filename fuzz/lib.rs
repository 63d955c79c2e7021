//! What every fuzz target asserts: no panic, one outcome however the file is parsed, and files
//! that read back once they are written.

use linpoint_format_properties::{assert_all_paths_agree, assert_round_trips};
use linpoint_histories::{Format, ReadErrorKind, Reader, Writer};

/// Reads `file` in the named format. Its length picks the options, so that samples serve as seeds.
pub fn exercise(format: Option<&str>, file: &[u8]) {
    let format = match format {
        Some("jepsen") if file.len().is_multiple_of(3) => Some("jepsen-text"),
        other => other,
    };
    let reader = Reader::new()
        .format(format.map(|name| name.parse().unwrap()))
        .drop_cut_line(file.len().is_multiple_of(2))
        .independent(file.len().is_multiple_of(7));
    let reader = match file.len() % 5 {
        0 | 1 => reader.infer_independent(),
        2 => reader.rename("write", "drain").rename("enqueue", "push"),
        _ => reader,
    };
    let workers = if file.len().is_multiple_of(31) { 2 } else { 1 };
    let chunk = 1 + file.len() % 61;
    let Some(history) = assert_all_paths_agree(&reader, file, chunk, workers) else {
        return;
    };
    assert_round_trips(&history);

    let others = [
        Format::Jepsen,
        Format::JepsenJson,
        Format::JepsenText,
        Format::Violin,
        Format::Intervals,
    ];
    for format in others {
        let mut written = Vec::new();
        if history.is_empty() || Writer::new(format).write(&history, &mut written).is_err() {
            continue;
        }
        let text = String::from_utf8_lossy(&written);
        match Reader::new()
            .chunked(written.len() + 1, 1)
            .read(&written[..])
        {
            Ok(again) => assert_eq!(again.history.len(), history.len(), "{text}"),
            // A map with a list as its key is read as a list of lists, and so is a level deeper.
            Err(error) => assert_eq!(error.kind(), ReadErrorKind::TooLarge, "{error}\n{text}"),
        }
    }
}
