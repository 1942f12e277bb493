//! Tests reading datasets: bad files, typed rows, joins, caching and request counts.

use std::sync::{Arc, Mutex};

use serde::Deserialize;
use serde_json::json;
use wharf::ErrorKind;
use wharf::dataset::arrow_60::RecordBatch;
use wharf::dataset::formats::Paths;
use wharf::dataset::{Composite, Event, Join};
use wharf::prelude::*;
use wharf_tests::proxy::Cloud;
use wharf_tests::script::is_listing;
use wharf_tests::{disk, fails, memory, peer};

use super::*;

#[tokio::test]
async fn unmatched_names_and_bad_files_are_reported() -> Result<()> {
    let (disk, _guard) = disk();
    for dir in [disk, memory()] {
        put(
            &dir,
            &[
                ("a[b]/10.json", "{}"),
                ("a[b]/2.JSON", "{}"),
                ("ab/notes.json", "?"),
                ("ab/3.json", "{\n,"),
            ],
        )
        .await?;
        let data = Dataset::new(&dir, "{k}/{n:d}.json")?;
        assert_eq!(
            rows_as_text(data.select().eq("k", "a[b]")).await?,
            ["{k:a[b],n:2}", "{k:a[b],n:10}"]
        );
        fails(rows_as_text(data.select()).await, ErrorKind::InvalidData, "ab/3.json: line 2");

        let events = Arc::new(Mutex::new(Vec::new()));
        let recorder = events.clone();
        let skipping = data
            .select()
            .skip_bad_files()
            .on_event(move |event| recorder.lock().unwrap().push(event.clone()));
        assert_eq!(rows_as_text(skipping).await?.len(), 2);
        assert!(matches!(
            &events.lock().unwrap()[..],
            [Event::Unmatched { url, .. }, Event::Skipped { .. }] if url.ends_with("notes.json")
        ));

        assert_eq!(rows_as_text(Dataset::new(&dir, "{k}/2.json")?.select()).await?, ["{k:a[b]}"]);
        for outside in ["..", "", "a[b]/10.json"] {
            assert!(rows_as_text(data.select().eq("k", outside)).await?.is_empty());
        }
        fails(
            rows_as_text(data.select().eq("n", "x")).await,
            ErrorKind::InvalidInput,
            "`n` must be an integer",
        );
        fails(
            rows_as_text(data.clone().max_file_size(1).select()).await,
            ErrorKind::InvalidData,
            "the limit is 1",
        );
        assert_eq!(
            rows_as_text(data.format(Paths::new()).size_column("size").select().eq("n", 3)).await?,
            ["{k:ab,n:3,size:3}"]
        );
    }
    Ok(())
}

#[tokio::test]
async fn a_struct_types_csv_and_a_constraint_needs_its_column() -> Result<()> {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Sale {
        day: String,
        zip: String,
        sold: Option<u32>,
    }
    let dir = memory();
    put(
        &dir,
        &[("2026/02/a.csv", "zip,sold,day\n00501,7,x\n501,,x\n"), ("2026/03/a.csv", "zip\n1\n")],
    )
    .await?;
    let sales = Dataset::new(&dir, "{day:%Y/%m}/a.csv")?;
    let sale = |zip: &str, sold| Sale { day: "2026-02-01".to_owned(), zip: zip.to_owned(), sold };
    assert_eq!(
        sales.select().eq("day", "2026-02").rows::<Sale>().await?,
        [sale("00501", Some(7)), sale("501", None)]
    );
    assert_eq!(sales.select().eq("sold", 7).rows::<Sale>().await?, [sale("00501", Some(7))]);
    put(&dir, &[("2026/04/a.csv", "zip,sold\n1,many\n")]).await?;
    fails(
        sales.select().rows::<Sale>().await,
        ErrorKind::InvalidData,
        "04/a.csv: a row does not fit",
    );
    Ok(())
}

#[tokio::test]
async fn a_join_keeps_unmatched_rows_by_default() -> Result<()> {
    let dir = memory();
    put(
        &dir,
        &[
            ("a/x.json", r#"{"v":1}"#),
            ("a/y.json", r#"{"v":2}"#),
            ("b/x/1.json", r#"{"v":3}"#),
            ("b/z/1.json", r#"{"v":4}"#),
            ("c/x/2.json", r#"{"v":5}"#),
        ],
    )
    .await?;
    let parts = [
        ("a", writable(&dir, "a/{k}.json")),
        ("b", writable(&dir, "b/{k}/{n:d}.json")),
        ("c", writable(&dir, "c/{k}/{n:d}.json")),
    ];
    let all = Composite::new(parts.clone())?.prefix("on").separator("_");
    let two = Composite::new(parts[..2].to_vec())?;
    assert_eq!(
        rows_as_text(all.select()).await?,
        [
            "{on_k:x,on_n:1,a_v:1,b_v:3}",
            "{on_k:x,on_n:2,a_v:1,c_v:5}",
            "{on_k:y,a_v:2}",
            "{on_k:z,on_n:1,b_v:4}"
        ]
    );
    assert_eq!(rows_as_text(all.select().eq("n", 1).eq("a_v", 1)).await?.len(), 1);
    for (join, count) in [(Join::Outer, 3), (Join::Left, 2), (Join::Inner, 1)] {
        assert_eq!(rows_as_text(two.clone().join(join).select()).await?.len(), count);
    }
    fails(
        rows_as_text(two.select().eq("d.v", 1)).await,
        ErrorKind::InvalidInput,
        "belongs to no part",
    );
    Ok(())
}

#[tokio::test]
async fn a_template_reaches_into_an_archive() -> Result<()> {
    let dir = wharf::dir("memory://datasets/in").await?;
    put(&dir, &[("x/1.json", "{}")]).await?;
    dir.zip_to(&wharf::file("memory://datasets/a.zip").await?).await?;
    for template in
        ["memory://datasets/a.zip/{k}/{n:d}.json", "zip://{k}/{n:d}.json::memory://datasets/a.zip"]
    {
        assert_eq!(rows_as_text(wharf::dataset(template).await?.select()).await?, ["{k:x,n:1}"]);
    }
    fails(
        wharf::dataset("s3://{bucket}/a.json").await,
        ErrorKind::InvalidInput,
        "after the bucket",
    );
    Ok(())
}

#[tokio::test]
async fn the_cache_saves_reads_and_never_harms() -> Result<()> {
    // The content cache is only here to count how many files are fetched.
    let meter = wharf::cache::ContentCache::in_memory().build();
    let cache = memory();
    let dir = memory().with_cache(&meter);
    put(&dir, &[("a.json", r#"{"p":1.10}"#), ("b.json", "{}")]).await?;
    let data = Dataset::new(&dir, "{k}.json")?.cache(&cache, "rows")?;
    let total_reads = async || meter.stats().await.map(|stats| stats.hits() + stats.misses());
    let reads = async || -> Result<u64> {
        let before = total_reads().await?;
        assert_eq!(rows_as_text(data.select()).await?, ["{k:a,p:1.10}", "{k:b}"]);
        Ok(total_reads().await? - before)
    };
    assert_eq!([reads().await?, reads().await?], [2, 0]);

    // A truncated cache is rebuilt.
    cache.file("rows")?.write(cache.file("rows")?.read_range(..30).await?).await?;
    assert_eq!([reads().await?, reads().await?], [2, 0]);

    // A file that is not a cache is left alone.
    put(&cache, &[("rows", "somebody's notes")]).await?;
    assert_eq!(reads().await?, 2);
    assert_eq!(text(&cache, "rows").await, "somebody's notes");
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs emulators"]
async fn a_file_takes_one_request_and_a_constraint_lists_one_folder_on_s3() -> Result<()> {
    let proxy = Cloud::S3.proxy();
    let data = writable(&Cloud::S3.bucket(&proxy).await, "{a}/{b:d}/info.json").concurrency(8);
    data.write((0..30).map(|n| Row::new().with("a", ["x", "y", "z"][n % 3]).with("b", n))).await?;
    for (select, rows, prefix) in
        [(data.select(), 30, ""), (data.select().eq("a", "y"), 10, "prefix=y%2F")]
    {
        let before = proxy.requests().len();
        assert_eq!(rows_as_text(select).await?.len(), rows);
        let (listings, reads): (Vec<_>, Vec<_>) =
            proxy.requests().drain(before..).partition(is_listing);
        assert!(
            listings.len() == 1 && listings[0].target.contains(prefix) && reads.len() == rows,
            "{listings:?}"
        );
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs the Python peer, which comes with S3"]
async fn pythons_files_are_read_and_keep_their_types_as_on_s3() -> Result<()> {
    let (dir, guard) = disk();
    let python =
        |step| peer::run("tables", guard.path().to_str().unwrap(), json!([step])).remove(0);
    let before = python("write");
    let expected = "id:1180591620717411303424,pair:[1,é],tags:[a],by:{1:-0.5},raw:/wA=,n:1}";
    assert_eq!(
        rows_as_text(Dataset::new(&dir, "{p:d}.pickle")?.select()).await?,
        (0..6).map(|protocol| format!("{{p:{protocol},{expected}")).collect::<Vec<_>>()
    );
    let batch: RecordBatch = Dataset::new(&dir, "a.parquet")?.select().frame().await?;
    assert_eq!(
        batch.schema().field_with_name("at").unwrap().data_type().to_string(),
        r#"Timestamp(µs, "UTC")"#
    );
    for template in ["{p:d}.pickle", "a.parquet", "a.yaml"] {
        writable(&dir, template).select().update(|row: &mut Row| row["n"] = 7.into()).await?;
    }
    assert_eq!(python("read").to_string(), before.to_string().replace("'n': 1", "'n': 7"));
    Ok(())
}

#[tokio::test]
async fn a_guess_is_reported_on_every_read_even_with_a_cache() -> Result<()> {
    let dir = memory();
    put(&dir, &[("a.csv", "Stock report\n\nitem,count\ntea,2\n")]).await?;
    let data = Dataset::new(&dir, "{name}.csv")?.cache(&memory(), "rows")?;

    for _ in 0..2 {
        let warnings = Arc::new(Mutex::new(Vec::new()));
        let recorder = warnings.clone();
        let select = data.select().on_event(move |event| {
            if let Event::Warning { url, message, .. } = event {
                recorder.lock().unwrap().push(format!("{url}: {message}"));
            }
        });
        assert_eq!(rows_as_text(select).await?, ["{name:a,item:tea,count:2}"]);
        let warnings = warnings.lock().unwrap();
        assert!(matches!(&warnings[..], [only] if only.contains("a.csv: line 3")), "{warnings:?}");
    }
    Ok(())
}

#[tokio::test]
async fn the_markers_and_checksums_of_spark_are_not_data() -> Result<()> {
    let dir = memory();
    put(&dir, &[("day/part-0", ""), ("day/_SUCCESS", ""), ("day/.part-0.crc", "")]).await?;
    let paths = |template| Dataset::new(&dir, template).map(|data| data.format(Paths::new()));
    assert_eq!(rows_as_text(paths("day/{file}")?.select()).await?, ["{file:part-0}"]);
    assert_eq!(rows_as_text(paths("{job}/_SUCCESS")?.select()).await?, ["{job:day}"]);
    Ok(())
}
