//! Runs the store conformance suite against the writable backends.

mod memory {
    wharf_conformance::store_suite!(async { wharf_tests::memory() });
}

mod minimal {
    wharf_conformance::store_suite!(async { wharf_tests::wrapped::Minimal::default().root() });
}

mod local {
    wharf_conformance::store_suite!(async {
        let (dir, guard) = wharf_tests::disk();
        wharf_conformance::Fixture::new(dir, guard)
    });
}

mod s3 {
    wharf_conformance::store_suite!(wharf_tests::emulators::s3(), #[ignore = "needs emulators"]);
}

/// Every kind of request, with its signature checked. SeaweedFS cannot run the whole suite, because
/// it stores `a\b` as `a/b`.
mod s3_signed {
    wharf_conformance::store_suite!(wharf_tests::emulators::s3_signed(), #[ignore = "needs emulators"]; only
        names::odd_names_stay_literal
        listing::listings_are_in_byte_order
        listing::a_listing_of_many_pages_is_complete
        listing::empty_directories_are_directories
        listing::globs_match_the_same_everywhere
        reading::ranges_are_clamped
        reading::one_read_sees_one_version
        writing::large_files_go_in_parts
        writing::only_finish_publishes
        writing::create_if_absent_has_one_winner
        writing::compare_and_swap_has_one_winner
        writing::conditions_hold_for_large_files
        uploads::parts_are_joined_in_order_at_the_commit
        uploads::an_aborted_upload_leaves_nothing
        uploads::an_interrupted_upload_resumes
        changing::trees_are_removed
        changing::direct_copies_are_pinned
        properties::properties_come_back
        properties::awkward_metadata_comes_back_or_is_refused
        properties::an_update_keeps_the_rest
        properties::tags_are_replaced_whole
        properties::permissions_are_replaced_whole
        model::random_operations_match_a_model
    );
}

mod azure {
    wharf_conformance::store_suite!(wharf_tests::emulators::azure(), #[ignore = "needs emulators"]);
}

mod gcs {
    wharf_conformance::store_suite!(async {
        let (dir, proxy) = wharf_tests::gcs::bucket().await;
        wharf_conformance::Fixture::new(dir, proxy)
    }, #[ignore = "needs emulators"]);
}

mod sftp {
    wharf_conformance::store_suite!(wharf_tests::servers::sftp(), #[ignore = "needs emulators"]);
}

mod sftp_asyncssh {
    wharf_conformance::store_suite!(wharf_tests::servers::asyncssh("wharf"), #[ignore = "needs emulators"]);
}

mod hdfs {
    wharf_conformance::store_suite!(wharf_tests::servers::hdfs(), #[ignore = "needs emulators"]);
}

mod dav {
    wharf_conformance::store_suite!(wharf_tests::servers::dav(), #[ignore = "needs emulators"]);
}

mod apache {
    wharf_conformance::store_suite!(async { wharf_tests::servers::apache().await.0 }, #[ignore = "needs emulators"]);
}

mod apache_behind_proxy {
    wharf_conformance::store_suite!(async { wharf_tests::servers::apache_behind_proxy().await.0 }, #[ignore = "needs emulators"]);
}

/// nginx lists no name that starts with a dot, so Wharf never removes a directory there. That rules
/// out `odd_names_stay_literal` and the four cases that remove one.
mod nginx {
    wharf_conformance::store_suite!(async { wharf_tests::servers::nginx().await.0 }, #[ignore = "needs emulators"]; only
        names::lookalike_names_never_merge
        names::a_file_and_a_directory_of_one_name
        listing::listings_are_in_byte_order
        listing::a_name_prefix_narrows_a_listing
        listing::a_missing_directory_is_empty
        listing::counts_and_sizes
        listing::globs_match_the_same_everywhere
        reading::ranges_are_clamped
        reading::missing_files_and_directories_are_not_read
        reading::text_lines_and_chunks
        reading::one_read_sees_one_version
        reading::random_seeks_match_a_slice
        writing::writes_replace_and_make_parents
        writing::large_files_go_in_parts
        writing::only_finish_publishes
        writing::a_failed_stream_publishes_nothing
        writing::create_if_absent_has_one_winner
        writing::compare_and_swap_has_one_winner
        writing::conditions_hold_for_large_files
        writing::concurrent_writers_never_mix
        writing::touch_never_truncates
        uploads::parts_are_joined_in_order_at_the_commit
        uploads::an_aborted_upload_leaves_nothing
        uploads::an_abort_after_the_commit_keeps_the_file
        uploads::an_abort_after_a_lost_race_keeps_the_winner
        uploads::an_interrupted_upload_resumes
        uploads::an_interrupted_upload_can_be_discarded
        changing::files_are_removed
        changing::files_are_renamed
        changing::directories_are_renamed
        changing::direct_copies_are_pinned
        properties::properties_come_back
        properties::awkward_metadata_comes_back_or_is_refused
        properties::an_update_keeps_the_rest
        properties::tags_are_replaced_whole
        properties::permissions_are_replaced_whole
        properties::times_are_set
        properties::urls_are_signed
    );
}

mod webhdfs {
    wharf_conformance::store_suite!(wharf_tests::servers::webhdfs(), #[ignore = "needs emulators"]);
}

mod pyftpd_tls {
    wharf_conformance::store_suite!(wharf_tests::servers::ftps(), #[ignore = "needs emulators"]);
}

mod pyftpd_unix {
    wharf_conformance::store_suite!(wharf_tests::servers::ftp("unix"), #[ignore = "needs emulators"]);
}

mod pyftpd_dos {
    wharf_conformance::store_suite!(wharf_tests::servers::ftp("dos"), #[ignore = "needs emulators"]);
}

mod pureftpd {
    wharf_conformance::store_suite!(async { wharf_tests::servers::pureftpd().await.0 }, #[ignore = "needs emulators"]);
}

mod vsftpd {
    wharf_conformance::store_suite!(async {
        wharf_tests::ftp_servers::vsftpd("ftp", "VSFTPD").create().await.unwrap()
    }, #[ignore = "needs emulators"]);
}

mod proftpd_tls {
    wharf_conformance::store_suite!(async {
        wharf_tests::ftp_servers::proftpd("ftps", "PROFTPD", "wharf").create().await.unwrap()
    }, #[ignore = "needs emulators"]);
}

mod pyftpd_one_connection {
    use wharf_tests::{emulators::variable, servers::unopened_ftp};

    wharf_conformance::store_suite!(async {
        let open = unopened_ftp("ftp", "modern", &variable("WHARF_TEST_FTP"));
        open.option("connections", "1").create().await.unwrap()
    }, #[ignore = "needs emulators"]);
}

mod smb {
    wharf_conformance::store_suite!(wharf_tests::servers::smb(), #[ignore = "needs emulators"]);
}

mod jupyter {
    wharf_conformance::store_suite!(wharf_tests::servers::jupyter(), #[ignore = "needs emulators"]);
}

mod dropbox {
    use wharf_tests::mocks::{Mock, dropbox::Dropbox};

    wharf_conformance::store_suite!(async {
        let (dir, mock) = Mock::<Dropbox>::dir().await;
        wharf_conformance::Fixture::new(dir, mock)
    });
}

mod gdrive {
    use wharf_tests::mocks::{Mock, gdrive::Drive};

    wharf_conformance::store_suite!(async {
        let (dir, mock) = Mock::<Drive>::dir().await;
        wharf_conformance::Fixture::new(dir, mock)
    });
}

mod opendal_memory {
    wharf_conformance::store_suite!(async {
        wharf_tests::operator(opendal::services::Memory::default())
    });
}

mod opendal_fs {
    wharf_conformance::store_suite!(async {
        let guard = tempfile::tempdir().unwrap();
        let disk = opendal::services::Fs::default().root(guard.path().to_str().unwrap());
        wharf_conformance::Fixture::new(wharf_tests::operator(disk), guard)
    });
}
