//! What every format promises: messy files read as clean ones, and an edit changes only its own text.

use bytes::Bytes;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wharf_bytes::text::encode;
use wharf_core::ErrorKind;

use super::*;
use crate::value::{Row, Value};

fn options(list: bool) -> FormatOptions {
    FormatOptions { list, encoding: None }
}

/// Returns the rows as JSON, or the error message.
fn read(format: &dyn Format, content: impl AsRef<[u8]>) -> String {
    match format.read(&content.as_ref().to_vec().into(), &options(false)) {
        Ok(rows) => rows.iter().map(Row::to_string).collect(),
        Err(error) => error.to_string(),
    }
}

/// Reads `content`, edits its rows, and returns the rewritten file.
fn edited(
    format: &dyn Format,
    list: bool,
    content: impl AsRef<[u8]>,
    edit: impl FnOnce(&mut Vec<Row>),
) -> Bytes {
    let content = Bytes::from(content.as_ref().to_vec());
    let mut rows = format.read(&content, &options(list)).unwrap();
    edit(&mut rows);
    format.write(&rows, Some(&content), &options(list)).unwrap()
}

#[test]
fn csv_as_people_save_it_gives_the_clean_rows() {
    let clean = "city,price\nMalmö,\"1,5\"\nZürich,2\n";
    let expected = r#"{"city":"Malmö","price":"1,5"}{"city":"Zürich","price":"2"}"#;
    let semicolons = "city;price\r\nMalmö;1,5\r\nZürich;2";
    let texts = [
        clean.to_owned(),
        semicolons.to_owned(),
        semicolons.replace(';', "\t"),
        clean.replace('\n', "\r"),
        format!("sep=;\n{semicolons}"),
        format!("Prices\n\n{clean}"),
        format!("Prices, 2026\n{semicolons}"),
        format!("Prices;\n;\n{semicolons}\n;\n"),
        " city , price,\n\nMalmö, \"1,5\",\n,,\nZürich,2,\n".to_owned(),
    ];
    for text in texts {
        for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"] {
            let content = encode(&text, encoding).unwrap();
            assert_eq!(read(&Csv::new(), &content), expected, "{encoding} {text:?}");
            let changed = edited(&Csv::new(), false, content, |rows| rows[1]["price"] = 3.into());
            assert_eq!(
                changed,
                encode(
                    &text.replace("ch,2", "ch,3").replace("ch;2", "ch;3").replace("ch\t2", "ch\t3"),
                    encoding
                )
                .unwrap()
            );
        }
    }
    assert_eq!(read(&Csv::new(), "Sales, May\na,b,c\nx,y,z\n"), r#"{"a":"x","b":"y","c":"z"}"#);
    assert_eq!(
        read(&Csv::new(), ",a,a,a_2\n0,1,2,3\n"),
        r#"{"column_1":"0","a":"1","a_3":"2","a_2":"3"}"#
    );
    assert_eq!(
        read(&Csv::new(), "note\nplain\na;b\nmore\n"),
        r#"{"note":"plain"}{"note":"a;b"}{"note":"more"}"#
    );
    assert_eq!(
        read(&Csv::new().typed(), "a,b,c,d\n0042,1.50,,NA\n"),
        r#"{"a":"0042","b":1.50,"c":null,"d":"NA"}"#
    );
}

#[test]
fn a_title_and_a_header_are_not_taken_for_each_other() {
    let cases = [
        ("id,\n1,a\n", r#"{"id":"1","column_2":"a"}"#),
        ("name,,\nann,a,b\nbob,c,d\n", r#"{"name":"ann","column_2":"a""#),
        ("tags\na;b\nc;d\ne;f\n", r#"{"tags":"a;b"}"#),
        ("Name\nSmith, John\nDoe, Jane\n", "line 2: the row has 2 cells"),
        ("name,city\nann,Paris,France\nbob,Rome,5\ncid,Oslo,6\n", "line 2: the row has 3 cells"),
        ("Staff\nname,city\nann,Paris\n", r#"{"name":"ann""#),
        ("Sales, 2024\nname,qty\nann,1\n\x1a", r#"{"name":"ann","qty":"1"}"#),
        ("Sales report,,\nRegion:,North,\nname,city,land\nann,Paris,FR\n", r#"{"name":"ann""#),
        ("Stand: 1,5\nname;v\nx;1,5\ny;2,5\n", r#"{"name":"x","v":"1,5"}"#),
    ];
    for (text, start) in cases {
        assert!(read(&Csv::new(), text).starts_with(start), "{}", read(&Csv::new(), text));
    }
    assert_eq!(read(&Csv::new(), b"item,price\ntea,\xa35\n"), r#"{"item":"tea","price":"£5"}"#);
}

#[test]
fn what_is_ambiguous_or_past_a_limit_names_its_line_and_cause() {
    let cases: [(&dyn Format, Vec<u8>, &str); 9] = [
        (&Csv::new(), "a,b\n1,2\n1,2,3\n".into(), "line 3: the row has 3 cells"),
        (&Csv::new(), "a,b\nr,1,2\ns,1,2\n".into(), "line 2: the row has 3 cells"),
        (&Csv::new(), "a,b\n1,\"2\n3,4\n".into(), "line 2: a quote is never closed"),
        (&Csv::new(), "a,b;c\n1,2;3\n".into(), "line 1: both ',' and ';'"),
        (
            &Csv::new(),
            b"a,b\n\xc3\xa9,\xc3\xa9\n\xe9,x\n".into(),
            "line 3: the text is partly UTF-8",
        ),
        (&Json, "{\"a\":1,\n\"a\":2}".into(), "line 2: \"a\" appears twice"),
        (&Json, "[".repeat(100_000).into(), "line 1: values are nested more than 128 levels deep"),
        (&Json, "[{}]".into(), "the file holds a list"),
        (&JsonLines, "{}\n\n{\"a\":}\n".into(), "line 3: "),
    ];
    for (format, content, cause) in cases {
        assert!(read(format, &content).starts_with(cause), "{}", read(format, content));
    }
}

#[test]
fn a_corrupt_file_is_told_from_one_that_may_be_valid() {
    let is_corrupt_as = |format: &dyn Format, content: &'static str| {
        is_corrupt(&format.read(&content.into(), &options(false)).unwrap_err())
    };
    assert!(is_corrupt_as(&Json, "{\"a\":"));
    assert!(is_corrupt_as(&Pickle, "}"));
    assert!(!is_corrupt_as(&Json, "[{}]"));
    assert!(!is_corrupt_as(&JsonLines, "1\n"));
    assert!(!is_corrupt_as(&Csv::new(), "a,b\n1,2,3\n"));
    assert!(!is_corrupt_as(&Pickle, "cdatetime\ndate\n."));
}

#[test]
fn a_valid_file_beyond_a_limit_is_not_corrupt() {
    let assert_kept = |format: &dyn Format, content: String, cause: &str| {
        let error = format.read(&content.into(), &options(false)).unwrap_err();
        assert!(error.to_string().contains(cause) && !is_corrupt(&error), "{error}");
    };
    let nested = format!("{{\"a\": {}{}}}", "[".repeat(200), "]".repeat(200));
    assert_kept(&Json, nested.clone(), "nested");
    assert_kept(&JsonLines, nested.clone(), "nested");
    assert_kept(&Json, r#"{"a": 1, "a": 2}"#.to_owned(), "twice");
    // 200 empty lists, each then appended to the one before it.
    assert_kept(&Pickle, format!("{}{}.", "]".repeat(200), "a".repeat(199)), "nested");
    #[cfg(feature = "yaml")]
    {
        assert_kept(&Yaml, nested, "nested");
        let mut aliases = format!("a0: &a0 {}\n", "x".repeat(1 << 20));
        for level in 1..8 {
            aliases += &format!("a{level}: &a{level} [*a{0}, *a{0}]\n", level - 1);
        }
        assert_kept(&Yaml, aliases, "aliases expand");
    }
}

#[test]
fn an_edit_changes_only_its_own_text() {
    let json = r#"{"z":1,"id":123456789012345678901,"p":1.10,"q":NaN,"r":null,"n":"x"}"#;
    assert_eq!(read(&Json, json), json);
    assert_eq!(
        edited(&Json, false, json, |rows| rows[0]["n"] = "y".into()),
        json.replace('x', "y")
    );
    let spread = "[\r\n\t{\"a\": \"\\u00e9\"},\r\n\t{\"a\": 1e3}\r\n]";
    let changed = edited(&Json, true, spread, |rows| {
        rows.remove(0);
        rows[0].insert("b", "ü");
        rows.push(Row::new());
    });
    assert_eq!(changed, "[\r\n\t{\"a\": 1e3,\"b\": \"\\u00fc\"},\r\n\t{}\r\n]");
    let csv = "a,b,c,d,e\nNA,null,0042,\"1.50\",x\n\n1,2\n";
    assert_eq!(
        edited(&Csv::new().typed(), false, csv, |rows| rows[0]["e"] = "y".into()),
        csv.replace('x', "y")
    );
}

#[test]
fn only_an_export_guards_formulas() {
    let rows = [Row::new().with("=a", "=1+1").with("b", -5).with("c", "@x")];
    assert_eq!(
        Csv::new().guard_formulas().write(&rows, None, &options(false)).unwrap(),
        "'=a,b,c\n'=1+1,-5,'@x\n"
    );
    assert_eq!(Csv::new().write(&rows, None, &options(false)).unwrap(), "=a,b,c\n=1+1,-5,@x\n");
}

#[test]
fn a_pickle_is_never_run_and_never_expands_without_bound() {
    assert!(read(&Pickle, "cos\nsystem\n(Vtrue\ntR.").contains("\"os.system\""));
    assert!(read(&Pickle, b"}q\x00\x8c\x01ah\x00s.").contains("contain themselves"));
    let doubling = [&b"}\x8c\x01aN"[..], &b"q\x01h\x01\x86".repeat(60), b"s."].concat();
    assert!(read(&Pickle, doubling).contains("expand to too much data"));
}

#[cfg(feature = "yaml")]
#[test]
fn yaml_is_read_as_1_1_and_keeps_its_comments() {
    assert_eq!(
        read(&Yaml, "{a: NO, b: 0123, c: 1e3, d: 12:30, e: 1_0.50, f: .nan, on: 089, h: ~}"),
        r#"{"a":false,"b":83,"c":"1e3","d":750,"e":10.50,"f":NaN,"on":"089","h":null}"#
    );
    let texts: Row = ["NO", "on", "0123", "1e3", "12:30", "y", "0o7", "plain"]
        .into_iter()
        .zip('a'..)
        .map(|(text, name)| (name, text))
        .collect();
    let written = Yaml.write(&[texts], None, &options(false)).unwrap();
    assert_eq!(
        written,
        "a: \"NO\"\nb: \"on\"\nc: \"0123\"\nd: \"1e3\"\ne: \"12:30\"\nf: \"y\"\ng: \"0o7\"\nh: plain\n"
    );

    let text = "# é\nbase: &b {x: 0x1F}\nname: 'old' # why\nempty:\nlong: |\n  one\n  two\nlist:\n- a # first\n- b\nmore:\n  <<: *b\n  z: 1\n";
    let check = |edit: fn(&mut Row), old, new| {
        assert_eq!(edited(&Yaml, false, text, |rows| edit(&mut rows[0])), text.replace(old, new))
    };
    check(|row| row["name"] = "new".into(), "'old'", "new");
    check(|row| row["empty"] = 1.into(), "empty:", "empty: 1");
    check(|row| row["list"] = 1.into(), "- a # first\n- b", "  1");
    assert_eq!(
        edited(&Yaml, false, "a: &x 1\n# b\nb: *x\n# c\nc: 0123\n", |rows| rows[0]["a"] = 2.into()),
        "a: &x 2\n# b\nb: 1\n# c\nc: 0123\n"
    );
    assert_eq!(
        edited(&Yaml, false, "a: 1\n# b\nb: 2\n# c\nc: 3\n", |rows| drop(rows[0].remove("b"))),
        "a: 1\n# c\nc: 3\n"
    );
    check(|row| row["long"] = 1.into(), "|\n  one\n  two", "1");
    check(|row| row["list"] = vec!["a", "b", "c"].into(), "- b\n", "- b\n- c\n");
    check(|row| row["added"] = vec![1].into(), "z: 1\n", "z: 1\nadded:\n  - 1\n");
    check(
        |row| row["more"] = Row::new().with("z", 1).with("x", 2).into(),
        "z: 1\n",
        "z: 1\n  x: 2\n",
    );
    check(|row| drop(row.remove("name")), "name: 'old' # why\n", "");
    assert!(
        read(&Yaml, edited(&Yaml, false, text, |rows| rows[0]["base"] = 0.into()))
            .contains(r#""more":{"z":1,"x":31}"#)
    );

    let bomb: String =
        (1..40).map(|level| format!("a{level}: &a{level} [*a{0}, *a{0}]\n", level - 1)).collect();
    assert!(read(&Yaml, format!("a0: &a0 x\n{bomb}")).contains("aliases expand"));
    assert!(
        read(&Yaml, "a: 1\nb: !!python/object/apply:os.system [x]").starts_with("line 2: the tag")
    );
}

#[cfg(feature = "yaml")]
#[test]
fn a_yaml_key_can_be_an_alias_or_have_an_anchor() {
    assert_eq!(read(&Yaml, "a: &x k\n*x : 1\n"), r#"{"a":"k","k":1}"#);
    assert_eq!(read(&Yaml, "&k a: 1\nb: *k\n"), r#"{"a":1,"b":"a"}"#);
    assert_eq!(read(&Yaml, "&k no: 1\nm:\n  *k : 2\n"), r#"{"no":1,"m":{"no":2}}"#);
    assert!(read(&Yaml, "a: &x [1]\n*x : 1\n").contains("must be a scalar"));

    let text = "# note\n&k a: 1\nb: *k\n";
    assert_eq!(edited(&Yaml, false, text, |rows| rows[0]["a"] = 2.into()), text.replace('1', "2"));
}

#[test]
fn json_lines_in_a_json_file_are_named_and_are_not_corrupt() {
    let error = Json.read(&"{\"a\":1}\n{\"a\":2}\n".into(), &options(false)).unwrap_err();
    assert!(error.to_string().contains("--format jsonl") && !is_corrupt(&error), "{error}");
}

fn values() -> impl Strategy<Value = Value> {
    let scalar = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i128>().prop_map(Value::from),
        prop::num::f64::ANY.prop_map(Value::from),
        "[a-cé0-9 :,;#'\"\\\\\n\r\t\u{85}-]{0,5}|null|no|2026-01-01".prop_map(Value::from),
    ];
    scalar.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Value::List),
            rows_of(inner).prop_map(Value::Map)
        ]
    })
}

fn rows_of(values: impl Strategy<Value = Value>) -> impl Strategy<Value = Row> {
    prop::collection::vec(("[a-c]|1|<<|é: ", values), 0..4).prop_map(Row::from_iter)
}

/// The formats that can hold lists and maps.
fn nested_formats() -> Vec<&'static dyn Format> {
    ["json", "jsonl", "pickle", "yaml"].into_iter().flat_map(by_extension).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn reading_undoes_writing(
        first in prop::collection::vec(rows_of(values()), 0..3),
        second in prop::collection::vec(rows_of(values()), 0..3),
    ) {
        for format in nested_formats() {
            let mut previous = None;
            for rows in [&first, &second] {
                let content = format.write(rows, previous.as_ref(), &options(true)).unwrap();
                let read_back = format.read(&content, &options(true)).unwrap();
                prop_assert_eq!(&read_back, rows, "{:?}", content);
                previous = Some(content);
            }
        }
    }

    #[test]
    fn reading_undoes_writing_csv(
        width in 1..4usize,
        cells in prop::collection::vec("[a1é ,;|\"\n\t#]{0,3}", 0..24),
    ) {
        let rows: Vec<Row> =
            cells.chunks_exact(width).map(|cells| ('a'..).zip(cells).collect()).collect();
        let mut previous = None;
        // The second write keeps some rows of the first, removes some and adds some.
        for rows in [&rows[..rows.len() / 2], &rows[rows.len() / 3..]] {
            let content = Csv::new().write(rows, previous.as_ref(), &options(true)).unwrap();
            let read_back = Csv::new().read(&content, &options(true)).unwrap();
            prop_assert_eq!(read_back, rows, "{:?}", content);
            previous = Some(content);
        }
    }

    #[test]
    fn damage_never_makes_a_reader_panic(
        row in rows_of(values()),
        damage in prop::collection::vec((any::<usize>(), any::<u8>()), 1..4),
    ) {
        for format in nested_formats().into_iter().chain([&Csv::DEFAULT as _]) {
            let written = format.write(&[row.clone().with("z", 1)], None, &options(true));
            let mut content = written.unwrap_or_else(|_| "a,b".into()).to_vec();
            for (position, byte) in &damage {
                let offset = position % content.len();
                content[offset] = *byte;
            }
            if let Err(error) = format.read(&content.into(), &options(true)) {
                prop_assert_eq!(error.kind(), ErrorKind::InvalidData);
            }
        }
    }
}
