//! Following a URL into zip archives.

use wharf_core::{ErrorKind, Options, Path, Result};
use wharf_fs::{File, Store};

#[cfg(not(feature = "zip"))]
pub(crate) fn open(_: File, _: &Options) -> Result<Store> {
    Err(wharf_core::Error::new(ErrorKind::Unsupported, "this build has no `zip` scheme")
        .with_hint("turn on the `zip` feature of the wharf crate"))
}

#[cfg(feature = "zip")]
pub(crate) fn open(archive: File, options: &Options) -> Result<Store> {
    use wharf_zip::Zip;
    Ok(Store::new(
        options
            .get(crate::remotes::NAME_ENCODING)
            .into_iter()
            .try_fold(Zip::new(archive)?, Zip::with_name_encoding)?,
    ))
}

/// Enters each `name.zip` on the way to `path` that is a file, and `path` itself if it is to be a
/// directory. `None` if there is none.
pub(crate) async fn enter(
    store: &Store,
    path: &Path,
    is_dir: bool,
    options: &Options,
) -> Result<Option<(Store, Path)>> {
    let (mut inner, mut walked) = (None, Path::root());
    let enterable = path.segments().count().saturating_sub(usize::from(!is_dir));
    for (index, segment) in path.segments().enumerate() {
        walked = walked.join(segment)?;
        if index < enterable
            && walked.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
        {
            let file = inner.as_ref().unwrap_or(store).file(&walked)?;
            if is_file(&file).await? {
                (inner, walked) = (Some(open(file, options)?), Path::root());
            }
        }
    }
    Ok(inner.map(|inner| (inner, walked)))
}

/// The bucket may be yet to be made, and credentials that may only write can still name a folder so.
async fn is_file(file: &File) -> Result<bool> {
    file.exists().await.or_else(|error| match error.kind() {
        ErrorKind::NotFound | ErrorKind::PermissionDenied => Ok(false),
        _ => Err(error),
    })
}
