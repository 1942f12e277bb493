//! Runs the store conformance suite against the models of Azure accounts.

use wharf::Dir;
use wharf::azure_blob::AzureBlobBuilder;
use wharf_conformance::Fixture;
use wharf_tests::gen2::{self, Account};

async fn fixture(
    account: Account,
    configure: fn(AzureBlobBuilder) -> AzureBlobBuilder,
) -> Fixture<Dir> {
    let server = account.serve();
    Fixture::new(gen2::open(configure(gen2::builder(&server))).await, server)
}

mod gen2_declared {
    use super::*;

    wharf_conformance::store_suite!(fixture(Account::gen2(), |builder| {
        builder.hierarchical_namespace(true)
    }));
}

/// Without the option the store does not declare `Hierarchy`, so the whole suite would expect a file
/// and a directory to share a name. These are the other cases that depend on directories.
mod gen2_learned {
    use super::*;

    wharf_conformance::store_suite!(fixture(Account::gen2(), |builder| builder); only
        names::odd_names_stay_literal
        names::a_prefix_ends_at_a_slash
        listing::listings_are_in_byte_order
        listing::a_listing_of_many_pages_is_complete
        listing::a_missing_directory_is_empty
        listing::empty_directories_are_directories
        listing::globs_match_the_same_everywhere
        reading::missing_files_and_directories_are_not_read
        writing::writes_replace_and_make_parents
        changing::files_are_removed
        changing::trees_are_removed
        changing::files_are_renamed
        changing::directories_are_renamed
        model::random_operations_match_a_model
    );
}

mod flat_with_tier_and_scope {
    use super::*;

    wharf_conformance::store_suite!(fixture(Account::flat(), |builder| {
        builder.access_tier("Cool").encryption_scope("finance")
    }));
}
