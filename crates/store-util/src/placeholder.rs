//! Recognises the empty objects with which s3fs and similar tools represent a directory.

use wharf_core::Stat;

const DIRECTORY_CONTENT_TYPES: [&str; 2] = ["application/x-directory", "httpd/unix-directory"];

/// Whether `stat` describes an empty file that has a directory's content type.
pub fn looks_like_placeholder(stat: &Stat) -> bool {
    let Some(content_type) = stat.properties().and_then(|found| found.content_type.as_deref())
    else {
        return false;
    };
    let media_type = content_type.split(';').next().unwrap_or("").trim();
    stat.is_file() && stat.size() == 0 && DIRECTORY_CONTENT_TYPES.contains(&media_type)
}
