//! The runtime behind blocking calls.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::Semaphore;
use wharf_core::Result;

use crate::{Cleanup, PerProcess};

/// A runtime that can be dropped in async code, as one that lost the race to be first may be.
struct Detached(Handle, Option<Runtime>);

impl Drop for Detached {
    fn drop(&mut self) {
        if let Some(runtime) = self.1.take() {
            runtime.shutdown_background();
        }
    }
}

fn runtime() -> Result<&'static Handle> {
    static RUNTIME: PerProcess<Detached> = PerProcess::new();
    let detached = RUNTIME.get_or_try(|| {
        let built = Builder::new_multi_thread().thread_name("wharf").enable_all().build();
        built.map(|runtime| Detached(runtime.handle().clone(), Some(runtime)))
    })?;
    Ok(&detached.0)
}

/// The flag keeps a wake-up that a nested `block_on` would otherwise use up.
struct Unpark {
    thread: std::thread::Thread,
    woken: AtomicBool,
}

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.woken.store(true, Ordering::Release);
        self.thread.unpark();
    }
}

/// Runs `future` on this thread, with its I/O and tasks on Wharf's own runtime.
///
/// Unlike tokio's `block_on` this does not panic inside another runtime. It only stalls that thread.
pub fn block_on<T>(future: impl Future<Output = Result<T>>) -> Result<T> {
    let _entered = runtime()?.enter();
    let unpark = Arc::new(Unpark { thread: std::thread::current(), woken: false.into() });
    let waker = Waker::from(unpark.clone());
    // An enclosing task's cooperative budget would run out and never be refilled.
    let mut future = std::pin::pin!(tokio::task::coop::unconstrained(future));
    loop {
        if let Poll::Ready(result) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return result;
        }
        while !unpark.woken.swap(false, Ordering::Acquire) {
            std::thread::park();
        }
    }
}

/// Turns the failure of a task into an error, and passes its panic on.
pub fn joined<T>(result: Result<Result<T>, tokio::task::JoinError>) -> Result<T> {
    result.unwrap_or_else(|error| match error.try_into_panic() {
        Ok(panic) => std::panic::resume_unwind(panic),
        Err(_) => Err(wharf_core::ErrorKind::Cancelled.into()),
    })
}

/// Runs blocking `work` off the async threads.
pub async fn unblock<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    if IS_OWN_THREAD.try_with(|()| ()).is_ok() {
        return work();
    }
    // The token outlives the result, which may own a temporary file that nobody waits for any more.
    let token = Cleanup::token();
    joined(tokio::task::spawn_blocking(move || (work(), token)).await.map(|(result, _)| result))
}

tokio::task_local! {
    static IS_OWN_THREAD: ();
}

/// Runs `future` to its end on a thread of the blocking pool, where [`unblock`] is a plain call.
pub async fn on_one_thread<T: Send + 'static>(
    future: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    unblock(move || Handle::current().block_on(IS_OWN_THREAD.scope((), future))).await
}

/// Like [`unblock`], for work that keeps a core busy. It takes turns, so the first to come ends first.
pub async fn compute<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    static CORES: PerProcess<Arc<Semaphore>> = PerProcess::new();
    let cores = CORES.get_or_try(|| {
        Ok::<_, wharf_core::Error>(Arc::new(Semaphore::new(
            std::thread::available_parallelism().map_or(2, Into::into),
        )))
    })?;
    let turn = cores.clone().acquire_owned().await;
    unblock(move || (work(), turn).0).await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn blocking_inside_a_runtime_neither_panics_nor_hangs() {
        let sum = block_on(async {
            let mut sum = 0;
            for n in 0..1000 {
                sum += unblock(move || Ok(n)).await?;
            }
            Ok(sum + block_on(async { Ok(500) })?)
        });
        assert_eq!(sum.unwrap(), 500_000);
    }
}
