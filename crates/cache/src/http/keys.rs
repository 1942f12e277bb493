//! The names that pfio gives files. Pure: no I/O.

use wharf_core::Path;
use wharf_core::backend::Identity;

/// `None` for a kind of store that pfio has no key for. `host` replaces that of S3's endpoint.
pub(super) fn pfio_key(store: &Identity, path: &Path, host: Option<&str>) -> Option<String> {
    let service = store.service().trim_start_matches("zip:");
    let (mut archives, mut name) =
        ((store.service().len() - service.len()) / "zip:".len(), String::new());
    let mut above = store.root().split('/').filter(|segment| !segment.is_empty()).peekable();
    while let Some(segment) = above.next() {
        let is_archive = if above.peek().is_some() {
            archives > 1 && segment.to_ascii_lowercase().ends_with(".zip")
        } else {
            archives > 0
        };
        archives -= usize::from(is_archive);
        name += &format!("{segment}/{}", if is_archive { "pfio-zipfs/" } else { "" });
    }
    let host = match service.strip_prefix("s3:") {
        None if service == "file" => return Some(format!("file://{name}{path}")),
        None => return None,
        Some(endpoint) if endpoint.contains("amazonaws.") => host.unwrap_or("undefined"),
        Some(endpoint) => host.or(endpoint.split([':', '/']).next())?,
    };
    Some(format!("s3://{host}/{name}{path}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_spelt_as_pfio_spells_them() {
        let cases = [
            ("file", "/", Some("file://d/a")),
            ("file", "/data", Some("file://data/d/a")),
            ("s3:amazonaws.com", "b", Some("s3://undefined/b/d/a")),
            ("s3:minio.lab:9000", "b", Some("s3://minio.lab/b/d/a")),
            ("zip:file", "//x.zip/y.bin", Some("file://x.zip/y.bin/pfio-zipfs/d/a")),
            (
                "zip:zip:s3:h",
                "b/x.zip/in/y.zip",
                Some("s3://h/b/x.zip/pfio-zipfs/in/y.zip/pfio-zipfs/d/a"),
            ),
            ("gcs:h", "b", None),
        ];
        for (service, root, key) in cases {
            assert_eq!(
                pfio_key(&Identity::new(service, root), &Path::parse("d/a").unwrap(), None)
                    .as_deref(),
                key
            );
        }
    }
}
