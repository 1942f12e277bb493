//! Tests the layouts and dialects of CSV files, and the warnings about what was guessed.

use bytes::Bytes;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wharf_core::{ErrorKind, Result};

use super::Csv;
use crate::formats::{Format, FormatOptions};
use crate::value::Row;

/// Returns the rows as JSON, and the warnings.
fn read(csv: &Csv, text: &str) -> Result<(String, Vec<String>)> {
    let mut warnings = Vec::new();
    let content = Bytes::from(text.to_owned());
    let rows = csv.read_with_warnings(&content, &FormatOptions::default(), &mut warnings)?;
    Ok((rows.iter().map(Row::to_string).collect(), warnings))
}

#[track_caller]
fn assert_reads_quietly(csv: &Csv, text: &str, expected: &str) {
    assert_eq!(read(csv, text).unwrap(), (expected.to_owned(), Vec::new()), "{text:?}");
}

#[track_caller]
fn assert_warns(csv: &Csv, text: &str, expected: &str, warning: &str) {
    let (rows, warnings) = read(csv, text).unwrap();
    assert_eq!(rows, expected, "{text:?}");
    assert!(warnings.iter().any(|message| message.contains(warning)), "{text:?}: {warnings:?}");
}

#[track_caller]
fn assert_refused(csv: &Csv, text: &str, cause: &str) {
    let error = read(csv, text).unwrap_err();
    assert!(error.to_string().contains(cause), "{text:?}: {error}");
}

fn edit(csv: &Csv, text: &str, change: impl FnOnce(&mut Vec<Row>)) -> Result<Bytes> {
    let content = Bytes::from(text.to_owned());
    let mut rows = csv.read(&content, &FormatOptions::default())?;
    change(&mut rows);
    csv.write(&rows, Some(&content), &FormatOptions::default())
}

fn remove_column(rows: &mut [Row], name: &str) {
    for row in rows {
        row.remove(name);
    }
}

#[test]
fn a_skipped_title_is_reported() {
    let titles = [
        "Stock\n",
        "Stock, 2024\n",
        "Stock, north\n\n",
        "# exported on Monday, by a script\n# units: kg, m, s\n",
        "Product,,Figures\n",
    ];
    for title in titles {
        let text = format!("{title}id,item,count\n7,tea,2\n");
        let warning = format!("line {} is taken for the header", title.lines().count() + 1);
        assert_warns(&Csv::new(), &text, r#"{"id":"7","item":"tea","count":"2"}"#, &warning);
    }
}

#[test]
fn years_can_be_the_names_below_a_title() {
    let text = "Source,Census,\n\nUpdated,2025-03-01,\n\nTown,2023,2024,\nTalca,4,5,\nArica,6,7,\n";
    let expected =
        r#"{"Town":"Talca","2023":"4","2024":"5"}{"Town":"Arica","2023":"6","2024":"7"}"#;
    assert_warns(&Csv::new(), text, expected, "line 5 is taken for the header");
}

#[test]
fn a_line_that_could_be_a_title_or_the_header_is_an_error() {
    let texts = [
        "Part name\nscrew\nbolt, long\nnut, small\npin, thin\n",
        "Unit price\n1,5\n2,25\n3,75\n",
        "Part id,Name\n1,a\nx,b,c\n2,d,e\n3,f,g\n",
        "Sales, North\nitem,count\ntea,3\n",
        "sales, by area\nEU,NA\n1,2\n",
        "name, mark\nEva,absent\nLi,4\n",
    ];
    for text in texts {
        assert_refused(&Csv::new(), text, "--header-line");
    }
    assert_reads_quietly(&Csv::new().header_line(2), texts[3], r#"{"item":"tea","count":"3"}"#);
}

#[test]
fn a_header_above_a_row_without_numbers_is_not_a_title() {
    let (rows, _) = read(&Csv::new(), "name,,mark\nEva,x,absent\nLi,y,4\n").unwrap();
    assert!(rows.starts_with(r#"{"name":"Eva","column_2":"x""#), "{rows}");
    let expected = r#"{"Name":"Eva","Mark":"N/A"}{"Name":"Li","Mark":"4"}"#;
    assert_reads_quietly(&Csv::new(), "Name, Mark\nEva,N/A\nLi,4\n", expected);
    let expected = r##"{"# name":"Eva","town":"Talca"}"##;
    assert_reads_quietly(&Csv::new(), "# name, town\nEva,Talca\n", expected);
}

#[test]
fn a_file_can_have_no_header() -> Result<()> {
    let text = "1,tea\n2,rice\n";
    assert_warns(&Csv::new(), text, r#"{"1":"2","tea":"rice"}"#, "--no-header");

    let csv = Csv::new().no_header();
    let expected = r#"{"column_1":"1","column_2":"tea"}{"column_1":"2","column_2":"rice"}"#;
    assert_reads_quietly(&csv, text, expected);
    assert_reads_quietly(&csv.clone().header_line(2), &format!("Stock\n{text}"), expected);
    assert_refused(&csv, "1,a\n2,b,c\n", "the first row has 2");

    assert_eq!(edit(&csv, text, |rows| drop(rows.remove(0)))?, "2,rice\n");
    assert_eq!(edit(&csv, text, |rows| rows.swap(0, 1))?, "2,rice\n1,tea\n");
    assert_eq!(edit(&csv, text, Vec::clear)?, "");
    let row = Row::new().with("id", 1).with("item", "tea");
    assert_eq!(csv.write(&[row], None, &FormatOptions::default())?, "1,tea\n");
    Ok(())
}

#[test]
fn without_a_header_a_column_keeps_its_position() -> Result<()> {
    let csv = Csv::new().no_header();
    let row = Row::new().with("note", "n").with("column_3", "c").with("column_1", "a");
    assert_eq!(csv.write(&[row], None, &FormatOptions::default())?, "a,,c,n\n");
    assert_eq!(edit(&csv, "a,b\nc,d\n", |rows| remove_column(rows, "column_1"))?, ",b\n,d\n");
    let short_row = edit(&csv, "a,b\nc\nd,e\n", |rows| rows[2]["column_2"] = "x".into())?;
    assert_eq!(short_row, "a,b\nc\nd,x\n");
    assert_eq!(edit(&csv, " \n", |rows| rows.push(Row::new().with("column_1", 1)))?, "1\n");
    assert_eq!(edit(&csv, "a\r\r\nb\r\r\n", |rows| drop(rows.remove(0)))?, "b\r\r\n");
    Ok(())
}

#[test]
fn only_a_comma_makes_numbers_below_a_title_ambiguous() {
    let expected = r#"{"area":"N","1":"5","2":"6"}"#;
    assert_warns(&Csv::new(), "Sales report\narea;1;2\nN;5;6\n", expected, "title above it");
}

#[test]
fn a_blank_row_between_rows_is_a_row_of_nulls() -> Result<()> {
    let text = "a,b\n1,2\n,\n\n3,4\n";
    let expected = r#"{"a":1,"b":2}{"a":null,"b":null}{"a":3,"b":4}"#;
    assert_warns(&Csv::new().typed(), text, expected, "line 3 is blank, and is read as a row");
    assert_warns(&Csv::new().typed(), "a\n1\n\n3\n", r#"{"a":1}{"a":null}{"a":3}"#, "line 3");

    assert_eq!(edit(&Csv::new(), text, |rows| rows[2]["b"] = 5.into())?, text.replace('4', "5"));
    // As the last row, it needs the mark that tells it from a spreadsheet's unused row.
    assert_eq!(edit(&Csv::new(), text, |rows| drop(rows.pop()))?, "a,b\n1,2\n\"\",\n");
    Ok(())
}

#[test]
fn a_skipped_blank_row_is_reported_and_can_be_kept() {
    let text = "a,b\n1,2\n,\n";
    let row = r#"{"a":"1","b":"2"}"#;
    assert_warns(&Csv::new(), text, row, "line 3 is blank, and is skipped");
    assert_reads_quietly(&Csv::new().skip_blank_rows(), "a,b\n,\n1,2\n,\n", row);
    assert_reads_quietly(
        &Csv::new().keep_blank_rows(),
        text,
        &format!(r#"{row}{{"a":"","b":""}}"#),
    );
}

#[test]
fn empty_lines_are_not_rows_by_accident() -> Result<()> {
    assert_reads_quietly(&Csv::new(), "a\r\r\n1\r\r\n2\r\r\n", r#"{"a":"1"}{"a":"2"}"#);
    let one_column = edit(&Csv::new(), "a,b\n1,2\n\n3,4\n", |rows| remove_column(rows, "b"))?;
    assert_eq!(one_column, "a\n1\n3\n");
    Ok(())
}

#[test]
fn spaces_after_separators_are_padding_if_the_header_has_them() -> Result<()> {
    let csv = Csv::new();
    let text = "name, town\nEva, Talca\n";
    assert_reads_quietly(&csv, text, r#"{"name":"Eva","town":"Talca"}"#);
    assert_reads_quietly(&csv, "name,town\nEva, Talca\n", r#"{"name":"Eva","town":" Talca"}"#);

    assert_eq!(
        edit(&csv, text, |rows| rows[0]["town"] = " x".into())?,
        "name, town\nEva, \" x\"\n"
    );
    assert_eq!(edit(&csv, text, |rows| rows[0]["n"] = 1.into())?, "name, town, n\nEva, Talca, 1\n");
    let unpadded = edit(&csv, "a,b, c\n1,2, 3\n", |rows| remove_column(rows, "b"))?;
    assert_eq!(unpadded, "a,c\n1, 3\n");
    let towns = edit(&csv, text, |rows| remove_column(rows, "name"))?;
    assert_eq!(read(&csv, str::from_utf8(&towns).unwrap())?.0, r#"{"town":"Talca"}"#);
    Ok(())
}

#[test]
fn a_row_of_totals_is_kept_and_reported() {
    let expected = r#"{"item":"tea","count":"2"}{"item":"Total:","count":"2"}"#;
    assert_warns(&Csv::new(), "item,count\ntea,2\nTotal:,2\n", expected, "line 3 looks like");
}

#[test]
fn quotes_can_be_ordinary_text() {
    let text = "id\tsize\n1\t\"wide\n2\t12\"\n";
    assert_warns(&Csv::TSV, text, r#"{"id":"1","size":"wide\n2\t12"}"#, "--quote none");
    assert_refused(&Csv::TSV, "id\tname\n1\t\"Red\" sea\n", "--quote none");

    let csv = Csv::TSV.no_quotes();
    assert_reads_quietly(&csv, text, r#"{"id":"1","size":"\"wide"}{"id":"2","size":"12\""}"#);
    let error = edit(&csv, text, |rows| rows[0]["size"] = "a\tb".into()).unwrap_err();
    assert!(error.to_string().contains("`size` cannot be written without quotes"), "{error}");
}

#[test]
fn the_quote_and_the_escape_can_be_set() {
    let text = r#"a,b
"a \"b\" \\","C:\data"
"#;
    assert_refused(&Csv::new(), text, "--escape");
    assert_reads_quietly(&Csv::new().escape('\\'), text, r#"{"a":"a \"b\" \\","b":"C:\\data"}"#);
    assert_reads_quietly(
        &Csv::new().quote('\''),
        "a,b\n'it''s,',\"\n",
        r#"{"a":"it's,","b":"\""}"#,
    );
}

#[test]
fn comments_are_skipped_and_survive_an_edit() -> Result<()> {
    let csv = Csv::new().comment('#');
    let text = "# it's \"new\na,b\n# first\n1,2\n# second\n3,#4\n";
    assert_reads_quietly(&csv, text, r##"{"a":"1","b":"2"}{"a":"3","b":"#4"}"##);
    assert_eq!(edit(&csv, text, |rows| drop(rows.remove(0)))?, text.replace("1,2\n", ""));
    assert_eq!(edit(&csv, text, |rows| drop(rows.pop()))?, text.replace("3,#4\n", ""));
    assert_eq!(
        edit(&csv, "# only\n", |rows| rows.push(Row::new().with("a", 1)))?,
        "# only\na\n1\n"
    );
    // A comment is not the empty line that follows a title.
    assert_refused(&csv, "name\n# note\nRoy, A\nLee, B\n", "the row has 2 cells");
    assert_eq!(edit(&csv, "a,b\n1,#2\n", |rows| remove_column(rows, "a"))?, "b\n\"#2\"\n");
    Ok(())
}

#[test]
fn a_character_cannot_have_two_meanings() {
    let settings = [
        Csv::new().separator('"'),
        Csv::new().separator('#').comment('#'),
        Csv::new().quote('«'),
        Csv::new().escape('\n'),
    ];
    for csv in settings {
        assert_eq!(read(&csv, "a\n").unwrap_err().kind(), ErrorKind::InvalidInput, "{csv:?}");
    }
}

fn dialects() -> impl Strategy<Value = Csv> {
    prop::sample::select(vec![
        Csv::new().escape('\\'),
        Csv::new().quote('\'').comment('#'),
        Csv::new().no_header(),
        Csv::new().no_header().comment('#').keep_blank_rows(),
        Csv::TSV.skip_blank_rows(),
    ])
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn reading_undoes_writing_in_every_dialect(
        csv in dialects(),
        width in 1..4usize,
        cells in prop::collection::vec("[a1é ,;'\"\\\\\n\t#]{0,3}", 0..24),
    ) {
        let names = || (1..).map(|number| format!("column_{number}"));
        let rows: Vec<Row> =
            cells.chunks_exact(width).map(|cells| names().zip(cells).collect()).collect();
        let options = FormatOptions::default();
        let mut previous = None;
        // The second write keeps some rows of the first, removes some and adds some.
        for rows in [&rows[..rows.len() / 2], &rows[rows.len() / 3..]] {
            let content = csv.write(rows, previous.as_ref(), &options).unwrap();
            prop_assert_eq!(csv.read(&content, &options).unwrap(), rows, "{:?}", content);
            previous = Some(content);
        }
    }
}
