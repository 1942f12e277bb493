//! Holds each command to the manual's table of S3 rights, on a server that enforces them.

use std::time::{Duration, UNIX_EPOCH};

use wharf_tests::s3_model::{Object, Profile, S3Model};
use wharf_tests::{MIB, noise};

use crate::shell::{Ran, Shell};

/// A row of the table, and the commands that it covers. Each is followed by a test of its result.
const OPERATIONS: &[(&str, &[&str])] = &[
    (
        "`ls`, `du`",
        &[
            "wharf ls $T/ | grep a",
            "wharf ls -r $T/d | grep b",
            "wharf ls $T/a | grep a",
            "wharf du $T | grep '4 files'",
        ],
    ),
    (
        "`cat`, `stat`, or `cp` of one file from S3",
        &[
            "wharf cat $T/a | grep old",
            "wharf stat $T/a | grep STANDARD",
            "wharf cp $T/large out && cmp out up/large",
        ],
    ),
    (
        "`cp -r` or `sync` from S3",
        &[
            "wharf cp -r $T out && cmp out/large up/large",
            "wharf sync --delete $T up && grep old up/a && test ! -e up/new",
        ],
    ),
    (
        "`put`, `mkdir`, or `cp` or `mv` to S3",
        &[
            "wharf put $T/new < up/large",
            "wharf mkdir $T/new",
            "wharf cp up/a $T/a",
            "wharf cp --if-exists skip up/a $T/a 2>&1 | grep '1 skipped' && wharf cp --if-exists fail up/a $T/new",
            "wharf cp -r up $T",
            "wharf mv -r up $T && test ! -e up",
        ],
    ),
    ("`sync` to S3", &["wharf sync up $T 2>&1 | grep 'copied 2 files.*1 skipped$'"]),
    ("`sync --delete` to S3", &["wharf sync --delete up $T && ! wharf ls $T/d"]),
    ("`cp` of one file within S3", &["wharf cp $T/a $T/new"]),
    ("`mv` of one file within S3", &["wharf mv $T/a $T/new"]),
    (
        "`cp -r` or `sync` within S3",
        &["wharf cp -r $T/d $T/e", "wharf sync $T/d $T/e && wharf sync $T/d $T/e"],
    ),
    ("`mv -r` within S3", &["wharf mv -r $T/d $T/e"]),
    ("`mv` of one file from S3", &["wharf mv $T/a out && grep old out"]),
    ("`rm`", &["wharf rm $T/a"]),
    ("`rm -r`", &["wharf rm -r $T/d && ! wharf ls $T/d", "wharf rm -r $T"]),
    (
        "`ls --versions`",
        &["wharf ls --versions $T | grep latest", "wharf ls --versions $T/a | grep latest"],
    ),
    ("`cat --version-id`", &["wharf cat --version-id id+000001/x $T/a | grep old"]),
    ("`cp -r --as-of` from S3", &["wharf cp -r --as-of 2020-01-01 $T out && grep old out/a"]),
    ("`uploads list`", &["wharf uploads list $T"]),
];

/// Returns the operations in the manual's table, and the actions that it gives for each.
fn documented_rights() -> Vec<(&'static str, Vec<&'static str>)> {
    let manual = include_str!("../../../../docs/stores.md");
    let (_, table) = manual.split_once("| Operation | S3 actions |\n| --- | --- |\n").unwrap();
    let mut rows = Vec::new();
    for line in table.lines().take_while(|line| line.starts_with('|')) {
        let (operation, actions) = line.trim_matches(['|', ' ']).split_once(" | ").unwrap();
        rows.push((
            operation,
            actions.split(", ").map(|action| action.trim_matches('`')).collect(),
        ));
    }
    rows
}

/// Runs `script` on a new bucket, where only `actions` are allowed, and only below `team/`.
fn run(script: &str, actions: &[&str]) -> Ran {
    let model = S3Model::start(Profile::Aws);
    let shell = Shell::new()
        .with_aws_keys()
        .with("AWS_ENDPOINT_URL", &model.server.url)
        .with("T", "s3://b/team");
    let large = noise(1, 9 * MIB);
    shell.write("up/a", "new");
    shell.write("up/new", "new");
    shell.write("up/large", &large);

    let mut bucket = model.bucket();
    bucket.keeps_versions = true;
    let long_ago = UNIX_EPOCH + Duration::from_secs(1000);
    for key in ["team/a", "team/d/b", "team/d/c"] {
        bucket.insert_at(key, Object::new("old"), long_ago);
    }
    bucket.insert_at("team/large", Object::new(large), long_ago);
    bucket.allow_only(actions, "team/");
    drop(bucket);
    shell.script(script)
}

#[test]
fn the_documented_rights_are_enough_and_none_is_needless() {
    let documented = documented_rights();
    assert_eq!(documented.len(), OPERATIONS.len());
    for ((operation, actions), (tested, scripts)) in documented.into_iter().zip(OPERATIONS) {
        assert_eq!(operation, *tested);
        for script in *scripts {
            let ran = run(script, &actions);
            assert_eq!(ran.status, 0, "`{script}` with {actions:?}: {}", ran.stderr);
        }
        for left_out in &actions {
            let fewer: Vec<_> =
                actions.iter().copied().filter(|action| action != left_out).collect();
            assert_ne!(run(scripts[0], &fewer).status, 0, "{operation} does not need {left_out}");
        }
    }
}
