//! The examples at the end of each `--help`.

use clap::Command;

/// One example per line. Each is shown for the command that it runs, and for that command's parents.
const EXAMPLES: &str = r#"
wharf ls -l s3://studio/photos
wharf ls -r --glob '*.jpg' s3://studio/photos.zip/
wharf ls --versions s3://studio/photos/a.jpg
wharf stat --json s3://studio/photos/a.jpg
wharf du s3://studio/photos
wharf cat --range 0..1024 s3://studio/photos/a.jpg
echo hello | wharf put --content-type text/plain s3://studio/hello.txt
wharf cp a.jpg s3://studio/photos/
wharf cp -r --include '*.jpg' --if-exists skip s3://studio/photos photos
wharf cp -r --as-of 2026-03-01T12:00:00Z s3://studio/photos restored
wharf mv -r inbox s3://studio/photos
wharf sync --delete --dry-run photos s3://studio/photos
wharf uploads list s3://studio
wharf uploads abort --older-than 7d s3://studio
wharf rm -r s3://studio/drafts
wharf mkdir -o region=eu-north-1 s3://studio
wharf zip photos s3://studio/photos.zip
wharf doctor -o profile=backup s3://studio/photos
wharf cache info
wharf cache clear -o cache_dir=scratch/cache
wharf table read --where country=Chile 's3://data/{country}/{year:d}.csv'
echo '{"name":"a","size":7}' | wharf table write 'out/{name}.json'
wharf queue push sqs://thumbnails 2026/a.jpg 2026/b.jpg
wharf queue poll --limit 100 --json sqs://thumbnails
wharf queue work --concurrency 8 --drain sqs://thumbnails -- ./render
wharf queue peek sqs://thumbnails
wharf queue count sqs://thumbnails
wharf queue clear sqs://thumbnails
wharf queue create sqs://thumbnails
wharf queue delete sqs://thumbnails
wharf completions bash > wharf.bash
"#;

/// Adds examples to every subcommand of `parent`. `parent_path` is how the user invokes `parent`,
/// such as `wharf queue`.
pub fn attach(parent: Command, parent_path: &str) -> Command {
    parent.mut_subcommands(|command| {
        let path = format!("{parent_path} {}", command.get_name());
        let mut help = "Examples:".to_owned();
        for example in EXAMPLES.lines().filter(|line| line.contains(&path)) {
            help.push_str("\n  ");
            help.push_str(example);
        }
        attach(command.after_help(help), &path)
    })
}
