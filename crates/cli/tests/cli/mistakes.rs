//! Tests that the messages for common mistakes name the cause and the fix.

use std::io::{Read, Write};

use wharf_tests::emulators::{unique_name, variable};

use crate::shell::Shell;

fn sample() -> Shell {
    Shell::new().fill(&["d/a.txt", "d/b.txt"])
}

#[test]
fn wrong_usage_exits_2_and_writes_nothing() {
    let shell = sample();
    shell.write(".config/wharf/wharf.toml", "remotes.lab.url = 'memory://lab'");
    for (line, said) in [
        ("cp d", "<DST>"),
        ("cp d/a.txt -", "wharf cat"),
        ("cp d/a.txt d/b.txt out", "--include"),
        ("put d/a.txt out", "wharf cp FILE URL"),
        ("rm d/a.txt d/b.txt", "only one URL"),
        ("queue work sqs://jobs cat", "`--` before the command"),
        ("cp -R d out", "use -r"),
        ("cp -n d/a.txt out", "--if-exists skip"),
        ("sync -a d out", "whole tree"),
        ("ls --profile lab s3://b", "-o profile=NAME"),
        ("--endpoint-url=x ls s3://b", "-o endpoint=URL"),
        ("ls --no-sign-request s3://b", "-o anonymous=true"),
        ("cat --range 5 d/a.txt", "0..1024"),
        ("cat --range 5..1 d/a.txt", "not a length"),
        ("cp --memory lots d/a.txt b", "16MiB"),
        ("ls --glob a[ d", "malformed"),
        ("cp -r --exclude * --include *.txt d out", "--include alone"),
        ("zip d out.tar.gz", ".zip"),
        ("ls s4://b", "unknown scheme"),
        ("ls webdav://127.0.0.1:1/d", "did you mean `dav`?"),
        ("mv -r d ann@host:data", "sftp://ann@host/path"),
        ("mv -r d 127.0.0.1:/data", "sftp://127.0.0.1/path"),
        ("mv -r d remote:data", "wharf.toml"),
        ("mv -r d lab:data", "`lab://`"),
        ("mv -r d s3:bucket/d", "`s3://`"),
        ("mv -r d s3:/bucket/d", "`s3://`"),
        ("mv -r d s3//bucket/d", "`s3://`"),
        (r"mv -r d s3:\\bucket", "`s3://`"),
        ("mv -r d ~/data", "unquoted"),
        ("mv -r d memory://data", "lost when this command exits"),
        ("cp -o endpiont=x d/a.txt s3://b/", "did you mean `endpoint`?"),
        ("cp --src-opt region=x d/a.txt s3://b/", "unknown option `region`"),
    ] {
        shell.fails(line, 2, said);
    }
    assert!(!shell.fails("ls -o hunter2 d", 2, "KEY=VALUE").stderr.contains("hunter2"));
    assert_eq!(
        shell.ok("ls --tree ."),
        ".config/\n  wharf/\n    wharf.toml\nd/\n  a.txt\n  b.txt\n"
    );
}

#[test]
fn a_local_name_may_hold_a_colon() {
    let shell = sample();
    for name in ["./host:data", "d/host:data", "2026-12-01T10:00.log", "new//a"] {
        shell.ok(&format!("cp d/a.txt {name}"));
        assert_eq!(shell.ok(&format!("cat {}", name.trim_start_matches("./"))), "d/a.txt");
    }
}

#[test]
fn what_finds_nothing_says_why() {
    let shell = sample();
    shell.write("t/a.json", "{}");
    let plain = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let secure = format!("https://{}", plain.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut client = plain.accept()?.0;
        client.write_all(b"HTTP/1.1 400 Bad Request\r\n\r\n")?;
        client.read_to_end(&mut Vec::new())
    });
    for (line, status, said) in [
        ("ls d/*.txt", 1, "--glob"),
        ("cp d/*.txt out/", 1, "--include"),
        (&format!("rm -rf file://{}/*", shell.path("d").display()), 0, "nothing was removed"),
        ("table read t/", 2, "data/{name}.csv"),
        ("table read --format json t", 1, "data/{name}.csv"),
        ("table read --format csv t/{name}.json", 0, "--output"),
        ("ls sftp://127.0.0.1:data/x", 1, "a path starts with `/`"),
        ("ls git://d", 1, "root directory"),
        (&format!("cat {secure}/a"), 1, "plain HTTP"),
    ] {
        shell.fails(line, status, said);
    }
    let ran = shell.fails("ls jupyter://127.0.0.1:1/lab?token=hunter2", 1, "TOKEN@host");
    assert!(!ran.stderr.contains("hunter2"));
}

#[test]
#[ignore = "needs emulators"]
fn a_missing_s3_bucket_or_sqs_queue_names_the_command_that_creates_it() {
    let shell = sample().with_aws_keys().with("AWS_ENDPOINT_URL_S3", variable("WHARF_TEST_S3"));
    let shell = shell.with("AWS_ENDPOINT_URL_SQS", variable("WHARF_TEST_SQS"));
    let name = unique_name();
    shell.fails(&format!("cp -r d s3://{name}/d"), 1, "wharf mkdir");
    shell.fails(&format!("queue count sqs://{name}"), 1, "wharf queue create");
}
