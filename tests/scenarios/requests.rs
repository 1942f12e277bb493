//! How many requests the common kinds of work take. `benches/` has their times.

use std::io::SeekFrom;

use tokio::io::{AsyncReadExt, AsyncSeekExt};
use wharf::prelude::*;
use wharf::{Dir, Result};
use wharf_tests::proxy::Cloud;
use wharf_tests::script::{self, is_listing, object};
use wharf_tests::server::{Reply, Request, Server};
use wharf_tests::{MIB, disk, noise};

async fn serving(size: usize) -> (wharf::File, Server) {
    let content = noise(1, size);
    let server = Server::start(move |request, _| object(request, &content, "v"));
    (script::s3_at(&server).await.file("a").unwrap(), server)
}

fn bytes_asked(server: &Server) -> usize {
    let length = |request: &Request| {
        let (start, last) = request.header("range").strip_prefix("bytes=")?.split_once('-')?;
        Some(last.parse::<usize>().ok()? + 1 - start.parse::<usize>().ok()?)
    };
    server.requests().iter().filter_map(length).sum()
}

#[tokio::test]
async fn a_small_file_takes_one_request() -> Result<()> {
    let (file, server) = serving(256 << 10).await;
    assert_eq!(file.reader().await?.read_to_end(&mut Vec::new()).await?, 256 << 10);
    assert_eq!(server.requests().len(), 1);
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn the_reader_grows_shrinks_and_keeps_what_it_has() -> Result<()> {
    let (file, server) = serving(64 * MIB).await;
    let (mut reader, mut random) = (file.reader().await?, fastrand::Rng::with_seed(1));
    for _ in 0..20 {
        reader.seek(SeekFrom::Start(random.u64(2 << 20..63 << 20))).await?;
        reader.read_exact(&mut [0; 4096]).await?;
    }
    assert!(server.requests().len() == 21 && bytes_asked(&server) < 3 * MIB);

    let (file, server) = serving(64 * MIB).await;
    let (mut reader, mut block) = (file.reader().await?, vec![0; 64 << 10]);
    for step in 1..=1024 {
        reader.read_exact(&mut block).await?;
        if step % 100 == 0 {
            reader.seek(SeekFrom::Current(-(1 << 20))).await?;
            reader.read_exact(&mut vec![0; MIB]).await?;
        }
    }
    assert!(server.requests().len() <= 50, "{}", server.requests().len());
    assert!(bytes_asked(&server) <= 64 * MIB);
    Ok(())
}

#[tokio::test]
async fn nearby_ranges_share_a_request() -> Result<()> {
    let (file, server) = serving(8 * MIB).await;
    let parts =
        file.read_ranges([7_000_000..7_000_010, 100..200, 300_000..300_100, 0..150]).await?;
    assert_eq!(
        (parts[2].clone(), server.requests().len()),
        (noise(1, 8 * MIB).slice(300_000..300_100), 2)
    );
    Ok(())
}

async fn check_small_files(cloud: Cloud) -> Result<()> {
    let ((local, _guard), proxy) = (disk(), cloud.proxy());
    let remote = cloud.bucket(&proxy).await;
    for number in 0..40 {
        local.file(format!("out/{}/{number}", number % 4))?.write("x").await?;
    }
    let before = proxy.requests().len();
    local.dir("out")?.copy_to(&remote).concurrency(8).await?;
    remote.copy_to(local.dir("back")?).concurrency(8).await?;
    let methods: Vec<_> = proxy.requests()[before..]
        .iter()
        .filter(|request| !is_listing(request))
        .map(|request| request.method.clone())
        .collect();
    assert_eq!(methods, [["PUT"; 40], ["GET"; 40]].concat());
    Ok(())
}

wharf_tests::on_each_cloud!(a_small_file_takes_one_request_each_way, check_small_files);

const PAGE: usize = 100;

/// Lists `keys` in their given order, as S3 or Azure. With `has_ranges` off it ignores `start-after`.
fn bucket_of(keys: Vec<String>, order: fn(&str) -> String, has_ranges: bool) -> Server {
    Server::start(move |request, _| {
        let query: std::collections::HashMap<_, _> =
            url::form_urlencoded::parse(request.target.split_once('?').unwrap().1.as_bytes())
                .collect();
        let get = |names: &[&str]| {
            names.iter().find_map(|name| query.get(*name)).map_or("", |value| value)
        };
        let (prefix, after) = (
            get(&["prefix"]),
            order(get(&[
                "continuation-token",
                "marker",
                if has_ranges { "start-after" } else { "" },
            ])),
        );
        let fold = |key: &String| match key[prefix.len()..]
            .find('/')
            .filter(|_| query.contains_key("delimiter"))
        {
            Some(slash) => key[..=prefix.len() + slash].to_owned(),
            None => key.clone(),
        };
        let start = keys.partition_point(|key| order(key) <= after);
        let mut names: Vec<_> =
            keys[start..].iter().filter(|key| key.starts_with(prefix)).map(fold).collect();
        names.dedup();
        let limit = get(&["max-keys", "maxresults"]).parse().unwrap_or(PAGE);
        let next = (names.len() > limit).then(|| names[limit - 1].clone());
        let (dirs, files): (Vec<&str>, Vec<_>) =
            names.iter().take(limit).map(String::as_str).partition(|name| name.ends_with('/'));
        let (end, element) = match query.contains_key("comp") {
            true => ("</Blobs>", "<BlobPrefix><Name>*</Name></BlobPrefix>"),
            false => ("</ListBucketResult>", "<CommonPrefixes><Prefix>*</Prefix></CommonPrefixes>"),
        };
        let dirs: String = dirs.iter().map(|dir| element.replace('*', dir)).collect();
        Reply::new(
            200,
            script::page(request, &files, next.as_deref()).text().replace(end, &(dirs + end)),
        )
    })
}

fn shapes() -> Vec<(&'static str, Vec<String>)> {
    let mut random = fastrand::Rng::with_seed(1);
    let numbered = |count, key: fn(usize) -> String| (0..count).map(key).collect::<Vec<_>>();
    vec![
        ("folders", numbered(4000, |n| format!("data/2026/d{:02}/f{n}", n % 20))),
        ("flat", numbered(4000, |n| format!("part-{n:06}.csv"))),
        ("hashes", (0..4000).map(|_| format!("{:016x}", random.u64(..))).collect()),
        ("tiny folders", numbered(4000, |n| format!("{n}/a"))),
        (
            "one large folder and tiny ones",
            numbered(4000, |n| if n < 400 { format!("a/{n}") } else { format!("t{n}/a") }),
        ),
        (
            "files beside folders",
            numbered(4000, |n| format!("é{}{}{n}", n % 7, ["/", ".", "-x/", "0"][n % 4])),
        ),
    ]
}

async fn paths(dir: &Dir) -> Result<Vec<String>> {
    Ok(dir.walk().all().await?.iter().map(|entry| entry.path().to_string()).collect())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_listing_fans_out_in_order_without_multiplying_requests() -> Result<()> {
    for (shape, mut keys) in shapes() {
        keys.sort();
        let server = bucket_of(keys.clone(), str::to_owned, true);
        for (cloud, dir) in script::clouds_at(&server).await.iter().enumerate() {
            let before = server.requests().len();
            assert!(paths(dir).await? == keys, "{shape} on cloud {cloud}");
            let requests = server.requests().split_off(before);
            let starts = requests
                .iter()
                .filter(|request| {
                    !request.target.contains("token=") && !request.target.contains("marker=")
                })
                .count();
            assert!(
                requests.len() <= 2 * keys.len() / PAGE + 16,
                "{shape} on cloud {cloud}: {}",
                requests.len()
            );
            assert!(
                starts > 5 || (cloud == 1 && shape != "folders"),
                "{shape} on cloud {cloud} had {starts} lanes"
            );
        }
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_with_its_own_order_or_no_ranges_loses_no_key() -> Result<()> {
    let slash_first: fn(&str) -> String = |key| key.replace('/', "\0");
    for ((shape, mut keys), (order, has_ranges)) in shapes()
        .into_iter()
        .flat_map(|shape| [(shape.clone(), (slash_first, true)), (shape, (str::to_owned, false))])
    {
        keys.sort_by_key(|key| order(key));
        let mut listed =
            paths(&script::s3_at(&bucket_of(keys.clone(), order, has_ranges)).await).await?;
        listed.sort_by_key(|key| order(key));
        assert!(listed == keys, "{shape}, with ranges: {has_ranges}: {} keys", listed.len());
    }
    Ok(())
}
