//! Telling what an edit has changed, so that the rest can stay as it was written.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

use super::{Number, Row, Value};

/// How faithfully new values come back from wherever they were edited.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fit {
    Exact,
    /// A null may stand for an absent value, and text for any other.
    Loose,
    /// As from exported CSV: empty text may also stand for a null, and a formula may have its guard.
    Text,
}

impl Fit {
    /// Whether `value` may only fill a gap.
    pub fn is_gap(self, value: &Value) -> bool {
        value.is_null() || (self == Self::Text && value.as_str() == Some(""))
    }

    fn allows(self, old: &Value, new: &Value) -> bool {
        let unguarded =
            || new.as_str()?.strip_prefix('\'').filter(|text| crate::formats::is_formula(text));
        (self != Self::Exact || matches!(old, Value::Bytes(_))) && old.is_like(new)
            || self == Self::Text
                && ((old.is_null() && self.is_gap(new))
                    || unguarded().is_some_and(|text| text == old.to_text()))
    }
}

/// For each new item, the old one that it is or that it replaces.
pub(crate) fn align<T, K: Eq + Hash>(
    old: &[T],
    new: &[T],
    key: impl Fn(&T) -> K,
) -> Vec<Option<usize>> {
    if old.is_empty() || (old.len(), new.len()) == (1, 1) {
        return new.iter().map(|_| old.first().map(|_| 0)).collect();
    }
    let (old_keys, new_keys): (Vec<_>, Vec<_>) =
        (old.iter().map(&key).collect(), new.iter().map(&key).collect());
    let mut is_taken: Vec<_> =
        old_keys.iter().enumerate().map(|(at, key)| new_keys.get(at) == Some(key)).collect();
    let mut free = HashMap::<_, VecDeque<_>>::new();
    old_keys
        .iter()
        .enumerate()
        .filter(|(at, _)| !is_taken[*at])
        .for_each(|(at, key)| free.entry(key).or_default().push_back(at));
    let equal = |(at, key)| {
        if old_keys.get(at) == Some(key) { Some(at) } else { free.get_mut(key)?.pop_front() }
    };
    let mut partners: Vec<_> = new_keys.iter().enumerate().map(equal).collect();
    partners.iter().flatten().for_each(|at| is_taken[*at] = true);
    let mut next = 0;
    for partner in &mut partners {
        *partner = partner.or(Some(next).filter(|next| is_taken.get(*next) == Some(&false)));
        if let Some(at) = *partner {
            (is_taken[at], next) = (true, at + 1);
        }
    }
    partners
}

/// `new`, with the order and the spelling of `old` wherever the two mean the same.
pub(crate) fn reconcile(old: &Value, new: Value, fit: Fit) -> Value {
    match (old, new) {
        (_, new) if *old == new || fit.allows(old, &new) => old.clone(),
        // It has only passed through a float.
        (Value::Number(exact), Value::Number(new))
            if !new.is_integer() && new.is_finite() && Number::from(exact.to_f64()) == new =>
        {
            old.clone()
        }
        (Value::Time(time), Value::Time(new)) if *time == new => old.clone(),
        (Value::Map(old), Value::Map(new)) => reconcile_row(old, new, fit).into(),
        (Value::List(old), Value::List(new)) => {
            let pairs = align(old, &new, Value::to_string).into_iter().zip(new);
            Value::List(
                pairs
                    .map(|(partner, new)| {
                        partner.iter().fold(new, |new, at| reconcile(&old[*at], new, fit))
                    })
                    .collect(),
            )
        }
        (_, new) => new,
    }
}

pub(crate) fn reconcile_row(old: &Row, new: Row, fit: Fit) -> Row {
    let mut members: Vec<_> = new
        .into_iter()
        .filter(|(name, value)| fit == Fit::Exact || !fit.is_gap(value) || old.has(name))
        .collect();
    members.sort_by_key(|(name, _)| old.position(name).unwrap_or(usize::MAX));
    let keep = |(name, value): (String, Value)| {
        let value = old.get(&name).into_iter().fold(value, |value, old| reconcile(old, value, fit));
        (name, value)
    };
    members.into_iter().map(keep).collect()
}

/// `stored` with the changes that lead from `before` to `after`. Those two have passed through a
/// type that may lack some of its members, or round them.
pub(crate) fn apply(stored: &Value, before: &Value, after: &Value) -> Value {
    match (stored, before, after) {
        _ if before == after => stored.clone(),
        (Value::Map(stored), Value::Map(before), Value::Map(after)) => {
            apply_to_row(stored, before, after).into()
        }
        (Value::List(stored), Value::List(before), Value::List(after))
            if stored.len() == before.len() =>
        {
            let pairs = align(before, after, Value::to_string).into_iter().zip(after);
            Value::List(
                pairs
                    .map(|(partner, after)| {
                        partner.map_or_else(
                            || after.clone(),
                            |at| apply(&stored[at], &before[at], after),
                        )
                    })
                    .collect(),
            )
        }
        _ => after.clone(),
    }
}

pub(crate) fn apply_to_row(stored: &Row, before: &Row, after: &Row) -> Row {
    let mut row = stored.clone();
    for (name, _) in before.iter().filter(|(name, _)| !after.has(name)) {
        row.remove(name);
    }
    for (name, value) in after.iter().filter(|(name, value)| before.get(name) != Some(value)) {
        row.insert(
            name,
            before
                .get(name)
                .map_or_else(|| value.clone(), |before| apply(&stored[name], before, value)),
        );
    }
    row
}
