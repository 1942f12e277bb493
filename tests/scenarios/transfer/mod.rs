mod deleting;
mod distributing;
mod integrity;
mod moving;
mod options;
mod pairs;
mod resuming;
mod stopping;
mod syncing;

use std::sync::{Arc, Mutex};

use wharf::transfer::{Event, Method, Transfer};
use wharf::{Report, Result};

/// Runs a transfer, and gives its events too.
async fn watched(transfer: Transfer) -> (Result<Report>, Vec<Event>) {
    let events = Arc::new(Mutex::new(Vec::new()));
    let seen = events.clone();
    let result = transfer.on_event(move |event| seen.lock().unwrap().push(event.clone())).await;
    (result, std::mem::take(&mut events.lock().unwrap()))
}

/// The different ways in which files were done.
fn methods(events: &[Event]) -> Vec<Method> {
    let method =
        |event: &Event| if let Event::Done { method, .. } = event { Some(*method) } else { None };
    let mut methods: Vec<_> = events.iter().filter_map(method).collect();
    methods.dedup();
    methods
}
