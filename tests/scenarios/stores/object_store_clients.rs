//! Tests that `object_store`'s own S3 and Azure clients and Wharf read each other's files.

use std::sync::Arc;

use futures::TryStreamExt;
use object_store::aws::AmazonS3Builder;
use object_store::azure::MicrosoftAzureBuilder;
use object_store::path::Path;
use object_store::{
    Attribute, Attributes, ObjectStore, ObjectStoreExt, PutMode, PutMultipartOptions, PutOptions,
    TagSet, UpdateVersion, WriteMultipart,
};
use wharf::{Dir, ErrorKind, Properties};
use wharf_tests::emulators::{self, KEY_ID, SECRET, bucket, variable};
use wharf_tests::{MIB, fails, fill, noise, snapshot};

type TestResult = Result<(), Box<dyn std::error::Error>>;

/// One size for a single request, and one for a multipart upload.
const SIZES: [usize; 2] = [100, 11 * MIB];

const ODD_NAMES: [&str; 9] = [
    "100% sure",
    "a b+c",
    "a%20b",
    "d/é/😀.txt",
    "e\u{301}",
    "q?x=1&y#z",
    "semi;colon,=@$",
    "x<y>'\"",
    "~[a]{b}^`|*",
];

/// One bucket, as each client sees it.
struct Clients {
    ours: Dir,
    theirs: Arc<dyn ObjectStore>,
    /// Whether the server keeps the tags that start a multipart upload.
    keeps_multipart_tags: bool,
}

fn s3_clients(ours: Dir, endpoint_variable: &str) -> Clients {
    let theirs = AmazonS3Builder::new()
        .with_endpoint(variable(endpoint_variable))
        .with_allow_http(true)
        .with_region("us-east-1")
        .with_access_key_id(KEY_ID)
        .with_secret_access_key(SECRET)
        .with_bucket_name(bucket(&ours));
    Clients { theirs: Arc::new(theirs.build().unwrap()), ours, keeps_multipart_tags: true }
}

async fn ministack() -> Clients {
    Clients { keeps_multipart_tags: false, ..s3_clients(emulators::s3().await, "WHARF_TEST_S3") }
}

async fn seaweedfs() -> Clients {
    s3_clients(emulators::s3_signed().await, "WHARF_TEST_S3_SIGNED")
}

async fn azurite() -> Clients {
    let ours = emulators::azure().await;
    let connection_string = variable("WHARF_TEST_AZURE");
    let field = |name| connection_string.split(';').find_map(|part| part.strip_prefix(name));
    let theirs = MicrosoftAzureBuilder::new()
        .with_endpoint(emulators::azure_endpoint())
        .with_allow_http(true)
        .with_account(field("AccountName=").unwrap())
        .with_access_key(field("AccountKey=").unwrap())
        .with_container_name(bucket(&ours));
    Clients { theirs: Arc::new(theirs.build().unwrap()), ours, keeps_multipart_tags: true }
}

fn properties() -> Properties {
    let mut properties = Properties::default();
    properties.content_type = Some("text/csv; charset=utf-8".into());
    properties.content_encoding = Some("br".into());
    properties.content_language = Some("sv-SE".into());
    properties.content_disposition = Some("attachment; filename=\"a b.csv\"".into());
    properties.cache_control = Some("max-age=60".into());
    properties.metadata.insert("owner".into(), "a b=c/d".into());
    properties.metadata.insert("run_id".into(), "7".into());
    properties
}

/// The same as [`properties`].
fn attributes() -> Attributes {
    Attributes::from_iter([
        (Attribute::ContentType, "text/csv; charset=utf-8"),
        (Attribute::ContentEncoding, "br"),
        (Attribute::ContentLanguage, "sv-SE"),
        (Attribute::ContentDisposition, "attachment; filename=\"a b.csv\""),
        (Attribute::CacheControl, "max-age=60"),
        (Attribute::Metadata("owner".into()), "a b=c/d"),
        (Attribute::Metadata("run_id".into()), "7"),
    ])
}

async fn they_read_our_odd_names(Clients { ours, theirs, .. }: Clients) -> TestResult {
    fill(&ours, &ODD_NAMES).await;
    let listed = theirs.list(None).map_ok(|object| object.location.to_string());
    let mut listed: Vec<_> = listed.try_collect().await?;
    listed.sort();
    assert_eq!(listed, ODD_NAMES);
    for name in ODD_NAMES {
        assert_eq!(theirs.get(&Path::parse(name)?).await?.bytes().await?, name);
    }
    Ok(())
}

async fn we_read_their_odd_names(Clients { ours, theirs, .. }: Clients) -> TestResult {
    for name in ODD_NAMES {
        theirs.put(&Path::parse(name)?, name.into()).await?;
    }
    let expected = ODD_NAMES.map(|name| (name.into(), name.into()));
    assert_eq!(snapshot(&ours).await?, expected.into());
    Ok(())
}

/// `object_store` cannot read tags.
async fn they_read_our_content_and_attributes(Clients { ours, theirs, .. }: Clients) -> TestResult {
    for size in SIZES {
        let write = ours.file("a")?.write(noise(1, size)).properties(properties());
        write.tags([("team", "x")]).await?;
        let download = theirs.get(&"a".into()).await?;
        for (attribute, value) in &attributes() {
            assert_eq!(download.attributes.get(attribute), Some(value), "{attribute:?}, {size}");
        }
        assert!(download.bytes().await? == noise(1, size));
    }
    Ok(())
}

async fn we_read_their_content_attributes_and_tags(clients: Clients) -> TestResult {
    let Clients { ours, theirs, keeps_multipart_tags } = clients;
    let [small, large] = SIZES;
    let mut tags = TagSet::default();
    tags.push("team", "a=b/c");
    let options = PutOptions { attributes: attributes(), tags: tags.clone(), ..Default::default() };
    theirs.put_opts(&"single".into(), noise(1, small).into(), options).await?;

    let options = PutMultipartOptions { attributes: attributes(), tags, ..Default::default() };
    let mut upload =
        WriteMultipart::new(theirs.put_multipart_opts(&"parts".into(), options).await?);
    upload.write(&noise(1, large));
    upload.finish().await?;

    for (name, size) in [("single", small), ("parts", large)] {
        let file = ours.file(name)?;
        assert!(file.read().await? == noise(1, size));
        assert_eq!(file.properties().await?, properties(), "{name}");
        if size == small || keeps_multipart_tags {
            assert_eq!(file.tags().await?, [("team".into(), "a=b/c".into())].into(), "{name}");
        }
    }
    Ok(())
}

async fn each_respects_the_other_s_conditional_writes(clients: Clients) -> TestResult {
    let Clients { ours, theirs, .. } = clients;
    let location = Path::from("a");
    let file = ours.file("a")?;
    let update = |e_tag| PutMode::Update(UpdateVersion { e_tag, version: None }).into();

    let our_first = file.write("1").if_absent().await?.version().unwrap().clone();
    let created = theirs.put_opts(&location, "x".into(), PutMode::Create.into()).await;
    assert!(matches!(created, Err(object_store::Error::AlreadyExists { .. })), "{created:?}");

    let their_first = theirs.head(&location).await?.e_tag;
    let their_second = theirs.put_opts(&location, "2".into(), update(their_first)).await?.e_tag;
    fails(file.write("x").if_version(our_first).await, ErrorKind::Changed, "changed");
    fails(file.write("x").if_absent().await, ErrorKind::AlreadyExists, "exists");

    let our_second = file.stat().await?.version().unwrap().clone();
    file.write("3").if_version(our_second).await?;
    let updated = theirs.put_opts(&location, "x".into(), update(their_second)).await;
    assert!(matches!(updated, Err(object_store::Error::Precondition { .. })), "{updated:?}");
    assert_eq!(theirs.get(&location).await?.bytes().await?, "3");
    Ok(())
}

/// Defines a module with a test for each function, on the server that `$clients` connects to.
macro_rules! on_server {
    ($module:ident, $clients:ident) => {
        mod $module {
            on_server!($clients:
                they_read_our_odd_names
                we_read_their_odd_names
                they_read_our_content_and_attributes
                we_read_their_content_attributes_and_tags
                each_respects_the_other_s_conditional_writes
            );
        }
    };
    ($clients:ident: $($check:ident)*) => {$(
        #[tokio::test]
        #[ignore = "needs emulators"]
        async fn $check() -> super::TestResult {
            super::$check(super::$clients().await).await
        }
    )*};
}

on_server!(s3, ministack);
on_server!(s3_signed, seaweedfs);
on_server!(azure, azurite);
