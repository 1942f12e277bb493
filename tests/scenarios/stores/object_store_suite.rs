//! Runs `object_store`'s own integration tests on `AsObjectStore`.
//!
//! The only ones left out need a `MultipartStore`, a `PaginatedListStore` or an HTTP connector.

use object_store::path::Path;
use object_store::{Error, ObjectStore, PutMode, integration};
use wharf::object_store_0_14::AsObjectStore;
use wharf_tests::mocks::Mock;
use wharf_tests::mocks::dropbox::Dropbox;
use wharf_tests::{fill, memory};

/// Defines a test for each function. `$fixture` gives an empty directory, and a guard to keep.
/// `$last_writer_wins` says whether two overlapping uploads to one name can both complete.
macro_rules! integration_suite {
    ($fixture:expr, last_writer_wins: $last_writer_wins:expr $(, #[$attribute:meta])?) => {
        integration_suite!(@tests $fixture, [$(#[$attribute])?],
            put_get_delete_list()
            put_get_attributes()
            get_opts()
            put_opts(true)
            stream_get()
            list_uses_directories_correctly()
            list_with_delimiter()
            list_with_offset_exclusivity()
            rename_and_copy()
            copy_if_not_exists()
            copy_rename_nonexistent_object()
            multipart_race_condition($last_writer_wins)
            multipart_out_of_order()
        );

        #[tokio::test]
        $(#[$attribute])?
        async fn get_nonexistent_object() {
            let (dir, _guard) = $fixture;
            let store = super::AsObjectStore::new(dir);
            let result = super::integration::get_nonexistent_object(&store, None).await;
            assert!(matches!(result, Err(super::Error::NotFound { .. })), "{result:?}");
        }
    };
    (@tests $fixture:expr, $attributes:tt, $($function:ident $arguments:tt)*) => {
        $(integration_suite!(@test $fixture, $attributes, $function $arguments);)*
    };
    (@test $fixture:expr, [$(#[$attribute:meta])?], $function:ident($($argument:expr)?)) => {
        #[tokio::test]
        $(#[$attribute])?
        async fn $function() {
            let (dir, _guard) = $fixture;
            let store = super::AsObjectStore::new(dir);
            super::integration::$function(&store $(, $argument)?).await;
        }
    };
}

mod local {
    integration_suite!(wharf_tests::disk(), last_writer_wins: true);
}

mod memory {
    integration_suite!((wharf_tests::memory(), ()), last_writer_wins: true);
}

mod s3 {
    integration_suite!(
        (wharf_tests::emulators::s3().await, ()),
        last_writer_wins: true,
        #[ignore = "needs emulators"]
    );
}

/// Committing a blob discards the blocks of every other upload to it.
mod azure {
    integration_suite!(
        (wharf_tests::emulators::azure().await, ()),
        last_writer_wins: false,
        #[ignore = "needs emulators"]
    );
}

#[tokio::test]
async fn a_conditional_write_that_the_store_lacks_is_not_implemented() {
    let (dir, _mock) = Mock::<Dropbox>::dir().await;
    let store = AsObjectStore::new(dir.clone());
    let version = object_store::UpdateVersion { e_tag: Some("1".into()), version: None };
    for mode in [PutMode::Create, PutMode::Update(version)] {
        let result = store.put_opts(&"a".into(), "x".into(), mode.into()).await;
        assert!(matches!(result, Err(Error::NotImplemented { .. })), "{result:?}");
    }
    assert_eq!(dir.count().await.unwrap(), 0);
}

#[tokio::test]
async fn listings_hide_only_unfinished_uploads() {
    let dir = memory();
    let temporary = format!(".wharf-{}.tmp", "0".repeat(32));
    fill(&dir, &[".wharf-lock", ".wharf-notes.tmp", &temporary]).await;
    let listed = AsObjectStore::new(dir).list_with_delimiter(None).await.unwrap();
    let locations: Vec<_> = listed.objects.into_iter().map(|object| object.location).collect();
    assert_eq!(locations, [Path::from(".wharf-lock"), Path::from(".wharf-notes.tmp")]);
}
