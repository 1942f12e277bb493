//! Tests OneLake URLs, and which endpoints a URL selects. Only loopback gets a request.

use std::collections::BTreeMap;

use wharf::{Dir, ErrorKind, Result};
use wharf_tests::gen2::{Account, is_rename};
use wharf_tests::{fails, fill};

use super::count;

/// Opening sends no request.
async fn open(url: &str) -> Result<Dir> {
    wharf::dir(url).option("anonymous", "true").await
}

fn connection(dir: &Dir) -> BTreeMap<&'static str, String> {
    dir.store().backend().unwrap().describe_connection().into_iter().collect()
}

#[tokio::test]
async fn each_onelake_host_selects_its_blob_and_data_lake_endpoints() -> Result<()> {
    let private = "c047b3e34e89407a98d7cf9949ae92a3.zc0";
    let private_blob = format!("{private}.blob");
    let private_dfs = format!("{private}.dfs");
    for (host, blob, dfs) in [
        ("onelake.dfs", "onelake.blob", "onelake.dfs"),
        ("OneLake.blob", "onelake.blob", "onelake.dfs"),
        ("westus-onelake.dfs", "westus-onelake.blob", "westus-onelake.dfs"),
        ("api.onelake", "api.onelake", "api.onelake"),
        ("uksouth-api.onelake", "uksouth-api.onelake", "uksouth-api.onelake"),
        (&private_dfs, &private_blob, &private_dfs),
    ] {
        let dir = open(&format!("abfss://Sales@{host}.fabric.microsoft.com/x.Lakehouse")).await?;

        let settings = connection(&dir);
        assert_eq!(settings["endpoint"], format!("https://{blob}.fabric.microsoft.com"));
        assert_eq!(settings["dfs_endpoint"], format!("https://{dfs}.fabric.microsoft.com"));
        assert_eq!(settings["account"], "onelake");
    }
    Ok(())
}

#[tokio::test]
async fn any_other_host_is_refused() {
    for host in [
        "onelake.dfs.fabric.microsoft.com.example.com",
        "example.com#-onelake.dfs.fabric.microsoft.com",
        "example?-onelake.dfs.fabric.microsoft.com",
        "other.dfs.fabric.microsoft.com",
        "c047b3e34e89407a98d7cf9949ae92a3.z12.dfs.fabric.microsoft.com",
    ] {
        fails(open(&format!("abfss://w@{host}/x")).await, ErrorKind::InvalidInput, "the host");
    }
    let parent = open("abfss://..@onelake.dfs.fabric.microsoft.com/x").await;
    fails(parent, ErrorKind::InvalidInput, "workspace");
}

#[tokio::test]
async fn only_azure_s_own_hosts_get_a_separate_data_lake_endpoint() -> Result<()> {
    for (endpoint, expected) in [
        ("https://a.blob.core.windows.net", "https://a.dfs.core.windows.net"),
        ("https://a.z12.blob.storage.azure.net", "https://a.z12.dfs.storage.azure.net"),
        ("https://a.blob.example", "https://a.blob.example"),
    ] {
        let options =
            [("anonymous", "true"), ("hierarchical_namespace", "true"), ("endpoint", endpoint)];
        let dir = wharf::dir("az://lake").options(&options.into_iter().collect()).await?;
        assert_eq!(connection(&dir)["dfs_endpoint"], expected);
    }
    Ok(())
}

#[tokio::test]
async fn a_workspace_s_name_need_not_be_a_container_s() -> Result<()> {
    let account = Account::gen2();
    account.state().containers.insert("Sales EU".to_owned(), Default::default());
    let server = account.serve();
    let files = wharf::dir("abfss://Sales EU@onelake.dfs.fabric.microsoft.com/x.Lakehouse/Files")
        .option("anonymous", "true")
        .option("endpoint", &server.url)
        .await?;

    fill(&files, &["a"]).await;
    files.file("a")?.rename(&files.file("b")?).await?;

    assert_eq!(files.file("b")?.read().await?, "a");
    assert_eq!(server.requests()[0].target, "/Sales%20EU/x.Lakehouse/Files/a");
    assert_eq!(count(&server, is_rename), 1);
    Ok(())
}
