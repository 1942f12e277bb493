//! Adds advice to the errors of writes.

use wharf_core::Error;

use crate::EditableTree;

/// Names the option `atomic=false` in the `error` of a step that a write in place does without.
pub(crate) fn suggest_in_place(tree: &impl EditableTree, error: Error) -> Error {
    let is_named_already = error.hint().is_some_and(|hint| hint.contains("atomic=false"));
    if !tree.has_atomic_option() || tree.writes_in_place() || is_named_already {
        return error;
    }
    add_hint(
        error,
        "if the server accepts uploads but not temporary files or renames, set the option \
         `atomic=false`",
    )
}

/// Like [`Error::with_hint`], but keeps any hint that `error` already has.
pub(crate) fn add_hint(error: Error, hint: &str) -> Error {
    let hints = match error.hint() {
        Some(earlier) => format!("{earlier}; {hint}"),
        None => hint.to_owned(),
    };
    error.with_hint(hints)
}
