//! Files as people really have them.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use linpoint_histories::{Format, ReadErrorKind, Reader};

use crate::dump::assert_all_paths_agree;
use crate::{SAMPLES, calls, meaning, read, refusal};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[track_caller]
fn assert_same(variant: impl AsRef<[u8]>, clean: &str) {
    let (history, expected) = (read(&variant), read(clean));
    assert_eq!(meaning(&history), meaning(&expected));
    assert_eq!(history.header(), expected.header());
    assert_all_paths_agree(&Reader::new(), variant.as_ref(), 7, 2);
}

#[test]
fn each_sample_is_told_from_its_content() {
    use Format::*;
    let formats = SAMPLES.map(|sample| Reader::new().read(sample.as_bytes()).unwrap().format);
    assert_eq!(
        formats,
        [
            Native, Native, Native, Jepsen, JepsenText, Violin, Intervals, Csv
        ]
    );
}

#[test]
fn encodings_and_packing_change_nothing() {
    for sample in SAMPLES {
        let marked = format!("\u{feff}{sample}");
        let (front, back) = sample.as_bytes().split_at(40);
        assert_same(&marked, sample);
        assert_same(utf16(&marked, u16::to_le_bytes), sample);
        assert_same(utf16(&marked, u16::to_be_bytes), sample);
        assert_same(utf16(sample, u16::to_le_bytes), sample);
        assert_same(gzip(&utf16(&marked, u16::to_le_bytes)), sample);
        assert_same([gzip(front), gzip(back)].concat(), sample);
    }
}

#[test]
fn line_ends_blanks_and_comments_change_nothing() {
    for sample in SAMPLES {
        assert_same(sample.replace('\n', "\r\n"), sample);
        assert_same(sample.replace('\n', "\r"), sample);
        assert_same(sample.replace('\n', " \n\n \n  "), sample);
        assert_same(sample.trim_end(), sample);
        assert_same(
            format!(
                "# a run\n\n{}",
                sample.replace('\n', "\n# and then\n// this\n")
            ),
            sample,
        );
    }
}

#[test]
fn json_may_be_pretty_printed_or_one_array() {
    let sample = SAMPLES[0];
    let objects: Vec<serde_json::Value> =
        sample.lines().map(|line| line.parse().unwrap()).collect();
    assert_same(serde_json::to_string(&objects).unwrap(), sample);
    assert_same(serde_json::to_string_pretty(&objects).unwrap(), sample);
    assert_same(
        objects
            .iter()
            .map(|it| format!("{it:#}\n"))
            .collect::<String>(),
        sample,
    );
    assert_same(
        format!("/* a run */ [\n{}]", sample.replace('\n', ", // more\n")),
        sample,
    );
}

#[test]
fn keys_may_be_in_another_case_and_null_where_empty() {
    let pending = r#"{"Thread":2,"OP":"dequeue","object":null,"key":null,"result":null,"call":14,"Return":null}"#;
    assert_same(
        SAMPLES[0].replace(r#"{"thread":2,"op":"dequeue","call":14}"#, pending),
        SAMPLES[0],
    );
}

#[test]
fn characters_outside_the_basic_plane_survive_any_block_boundary() {
    for padding in ["", " "] {
        let text = "𝄞".repeat(20_000);
        let file = format!("\u{feff}{padding}{{\"op\":\"write\",\"arg\":\"{text}\",\"call\":1}}");
        assert_eq!(
            calls(&read(utf16(&file, u16::to_le_bytes))),
            [format!("write(\"{text}\")?")]
        );
    }
}

#[test]
fn broken_text_and_broken_packing_are_refused() {
    let latin_1 = b"{\"op\":\"a\",\"call\":1}\n{\"op\":\"a\",\"arg\":\"\xe9\",\"call\":1}\n";
    assert_eq!(refusal(latin_1).line(), Some(2));
    let mut half_a_pair = utf16(
        "\u{feff}{\"op\":\"a\",\"arg\":\"x\",\"call\":1}\n",
        u16::to_be_bytes,
    );
    half_a_pair[2 * 18] = 0xd8;
    assert!(
        refusal(half_a_pair)
            .cause()
            .contains("not valid UTF-8 or UTF-16")
    );
    let packed = gzip(SAMPLES[0].as_bytes());
    assert!(
        refusal(&packed[..packed.len() - 9])
            .cause()
            .contains("gzip")
    );
}

#[test]
fn a_small_file_that_unpacks_without_end_is_refused() {
    let comment = gzip(format!("#{}\n", "x".repeat(1 << 20)).as_bytes());
    let bomb = [gzip(SAMPLES[6].as_bytes()), comment.repeat(1000)].concat();
    assert_eq!(refusal(bomb).kind(), ReadErrorKind::TooLarge);
    assert_same([gzip(SAMPLES[6].as_bytes()), comment].concat(), SAMPLES[6]);
}

#[test]
fn text_in_a_value_is_not_taken_for_another_format() {
    for arg in [
        "] call push(a)",
        "0 :invoke :read nil",
        "op,call,return",
        "a,op,call,b",
    ] {
        let file = format!("[{{\"arg\":\"{arg}\",\"op\":\"write\",\"call\":1}}]\n");
        assert_eq!(calls(&read(file)), [format!("write(\"{arg}\")?")]);
    }
}
