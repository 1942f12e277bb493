//! No secret reaches `Debug`, an error, or the trace of any crate at any level.

use std::io::{Read, Seek};
use std::sync::Arc;

use base64::prelude::*;
use wharf::{Options, Result};
use wharf_tests::server::{Reply, Server};

/// The secret in every credential. It is valid base64, as an Azure key must be.
const SECRET: &str = "hunter2hunter200";

/// A URL and its options, with `*` for the secret and `HOST` for a server that fails.
const STORES: &[(&str, &str)] = &[
    ("s3://b/a", "endpoint=http://HOST access_key_id=id secret_access_key=* session_token=*"),
    (
        "s3://b/a",
        "endpoint=http://HOST access_key_id=id secret_access_key=s sse_customer_key=**AAAAAAAAAAA=",
    ),
    ("s3://id:*@b/a", "endpoint=http://HOST anonymous=true"),
    ("az://box/a", "endpoint=http://HOST account=acc account_key=*"),
    ("az://box/a", "endpoint=http://HOST account=acc sas_token=sv=1&sig=*"),
    ("az://box/a", "connection_string=AccountName=acc;AccountKey=*;BlobEndpoint=http://HOST"),
    (
        "az://box/a",
        "endpoint=https://HOST account=acc tenant_id=t client_id=c client_secret=* authority_host=http://HOST",
    ),
    ("gs://b/a", "endpoint=http://HOST service_account_key={\"private_key\":\"*\"}"),
    ("gs://b/a", "endpoint=http://HOST access_token=*"),
    (
        "gs://b/a",
        "endpoint=http://HOST access_token=* impersonate_service_account=a@b iam_endpoint=http://HOST",
    ),
    ("http://me:*@HOST/a?sig=*", ""),
    ("dav://HOST/a", "token=*"),
    ("zip://x::dav://me:*@HOST/a", ""),
    ("httpcache::dav://HOST/a", "cache_url=http://me:*@HOST"),
    ("sftp://me:*@127.0.0.1:1/a", "ssh_config=/dev/null known_hosts=/dev/null passphrase=*"),
    ("ftp://me:*@127.0.0.1:1/a", ""),
    ("smb://me:*@127.0.0.1:1/share/a", ""),
    ("webhdfs://HOST/a", "token=*"),
    ("jupyter://*@HOST/a", ""),
    ("github://o:r/a", "endpoint=http://HOST token=*"),
    ("dropbox://a", "endpoint=http://HOST access_token=*"),
    ("gdrive://a", "endpoint=http://HOST client_id=c client_secret=* refresh_token=*"),
];
const QUEUES: &[(&str, &str)] = &[
    ("sqs://q", "endpoint=http://HOST access_key_id=id secret_access_key=* session_token=*"),
    ("azq://queue", "endpoint=http://HOST account=acc account_key=*"),
    ("azq://queue", "endpoint=http://HOST account=acc sas_token=sv=1&sig=*"),
];

/// Returns everything that a program could print about `result`, including an error's sources.
fn shown<T: std::fmt::Debug>(result: &Result<T>) -> String {
    let mut text = format!("{result:?}");
    let mut next = result.as_ref().err().map(|error| error as &dyn std::error::Error);
    while let Some(error) = next {
        text += &format!(" {error} {error:?}");
        next = error.source();
    }
    text
}

#[tokio::test]
async fn none_is_ever_shown() -> Result<()> {
    let mut traces = Arc::new(tempfile::tempfile()?);
    let subscriber =
        tracing_subscriber::fmt().with_max_level(tracing::Level::TRACE).with_writer(traces.clone());
    let _guard = tracing::subscriber::set_default(subscriber.finish());
    // Cycle through a lost connection, rejected credentials and a malformed response.
    let server = Server::start(|_, index| match index % 3 {
        0 => Reply::lost(),
        1 => Reply::new(401, ""),
        _ => Reply::new(200, "?"),
    });
    let fill = |text: &str| {
        text.replace('*', SECRET).replace("HOST", server.url.trim_start_matches("http://"))
    };
    let options = |text: &str| -> Options {
        format!("{} retries=1", fill(text))
            .split(' ')
            .filter_map(|pair| pair.split_once('='))
            .collect()
    };

    let mut text = String::new();
    for (url, given) in STORES {
        let open = wharf::file(fill(url)).options(&options(given));
        text += &format!("{open:?}");
        let opened = open.await;
        text += &shown(&opened);
        let Ok(file) = opened else { continue };
        text += &format!("{file} {:?}", file.store().backend()?);
        text += &shown(&file.read().await);
        text += &shown(&file.write("x").await);
        text += &shown(&file.parent().count().await);
    }
    for (url, given) in QUEUES {
        let queue = wharf::queue(*url).options(&options(given)).await?;
        text += &format!("{queue:?} {:?} {}", queue.backend()?, shown(&queue.count().await));
    }
    traces.rewind()?;
    traces.read_to_string(&mut text)?;

    // The search below proves nothing unless requests were made and traces were captured.
    assert!(server.requests().len() > 40);
    assert!(text.contains("retrying"));
    assert!(text.contains("TRACE"));
    let sent = server
        .requests()
        .into_iter()
        .filter_map(|mut request| request.headers.remove("authorization"));
    for secret in sent.chain([SECRET.to_owned(), BASE64_STANDARD.encode(format!("me:{SECRET}"))]) {
        assert_eq!(text.lines().find(|line| line.contains(&secret)), None, "{secret}");
    }
    Ok(())
}
