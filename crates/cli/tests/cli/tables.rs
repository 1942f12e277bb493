//! Tests `table read` and `table write`: formats, joins and unchanged round trips.

use crate::shell::Shell;

#[test]
fn rows_go_in_and_come_out_in_each_format() {
    let shell = Shell::new();
    let rows = "{\"k\":\"日本\",\"n\":2,\"v\":\"=1+1\"}\n{\"k\":\"日本\",\"n\":10,\"v\":\"x\"}\n";

    // A dry run prints both files, and creates neither.
    let dry_run = shell.feed("table write --dry-run d/k={k}/{n:d}.yaml", rows.as_bytes());
    assert_eq!(dry_run.stdout.lines().count(), 2);
    shell.fails("table read d/k={k}/{n:d}.yaml", 1, "/d");
    shell.feed("table write d/k={k}/{n:d}.yaml", rows.as_bytes());
    assert_eq!(shell.ok("table read --output jsonl d/k={k}/{n:d}.yaml"), rows);
    assert_eq!(
        shell.ok("table read d/k={k}/{n:d}.yaml"),
        "k     n   v\n日本  2   =1+1\n日本  10  x\n"
    );
    assert_eq!(
        shell.ok("table read --where n=2 --output csv d/k={k}/{n:d}.yaml"),
        "k,n,v\n日本,2,'=1+1\n"
    );
    assert_eq!(
        shell.ok("table read --where v==1+1 --output csv --no-formula-guard d/k={k}/{n:d}.yaml"),
        "k,n,v\n日本,2,=1+1\n"
    );
    let parquet = shell.command("table read --output parquet d/k={k}/{n:d}.yaml").output().unwrap();
    shell.write("all.parquet", parquet.stdout);
    assert_eq!(shell.ok("table read --json all.parquet"), rows);
}

#[test]
fn named_templates_are_joined_and_mistakes_are_explained() {
    let shell = Shell::new();
    shell.write("a/x.json", r#"[{"v":1}]"#);
    shell.write("b/x.csv", "w\n2\n");
    assert_eq!(
        shell.ok("table read --list --json a=a/{k}.json b=b/{k}.csv"),
        "{\"shared.k\":\"x\",\"a.v\":1,\"b.w\":\"2\"}\n"
    );
    shell.fails("table read a/{k}.json", 1, "--list");
    shell.fails("table read a/{k}.json b/{k}.csv", 2, "NAME=TEMPLATE");
    shell.fails("table read a/{k.json", 2, "never closed");
    assert_eq!(shell.ok("table read --skip-bad-files --json a/{k}.json"), "");
}

#[test]
fn a_table_written_back_unedited_changes_nothing() {
    let shell = Shell::new();
    shell.write(
        "d/a.yaml",
        "- {a: 1, n: null, f: '=x', raw: !!binary aGk=}\n- {b: 1.10, m: {x: 1}}\n",
    );
    for format in ["jsonl", "csv", "parquet"] {
        let table = shell
            .command(&format!("table read --list --output {format} d/{{k}}.yaml"))
            .output()
            .unwrap()
            .stdout;
        let summary =
            shell.feed(&format!("table write --list --input {format} d/{{k}}.yaml"), &table).stderr;
        assert_eq!(summary, "wrote 0 files, 1 unchanged\n", "{format}");
    }
}

#[test]
fn the_layout_of_csv_files_can_be_given() {
    let shell = Shell::new();
    shell.write("plain.csv", "#note\n1,\"a\n,\n2,b\"\n");
    assert_eq!(
        shell.ok("table read --json --format csv --no-header --quote none --comment # \
                  --blank-rows skip plain.csv"),
        "{\"column_1\":\"1\",\"column_2\":\"\\\"a\"}\n{\"column_1\":\"2\",\"column_2\":\"b\\\"\"}\n"
    );
    shell.write("escaped.csv", "a\n\"^\"\"\n");
    assert_eq!(shell.ok("table read --json --escape ^ escaped.csv"), "{\"a\":\"\\\"\"}\n");
    shell.fails("table read --format json --no-header plain.csv", 2, "flags for CSV");
}

#[test]
fn a_skipped_title_is_reported_with_its_file() {
    let shell = Shell::new();
    shell.write("a.csv", "Stock report\n\nitem,count\ntea,2\n");
    let stderr = shell.feed("table read a.csv", b"").stderr;
    assert!(stderr.contains("a.csv: line 3 is taken for the header"), "{stderr}");
    assert!(!stderr.contains("did not match"), "{stderr}");
}

#[test]
fn a_new_tsv_file_has_tabs_whatever_else_is_set() {
    let shell = Shell::new();
    shell.feed("table write --typed new.tsv", b"{\"a\":1,\"b\":2}\n");
    assert_eq!(shell.ok("cat new.tsv"), "a\tb\n1\t2\n");
}

#[test]
fn a_named_file_must_exist() {
    let shell = Shell::new();
    shell.write("d/empty.csv", "a,b\n");
    assert_eq!(shell.ok("table read d/empty.csv"), "");
    shell.fails("table read d/missing.csv", 1, "missing.csv");
    shell.fails("table read d/*.csv", 1, "use a placeholder");
}
