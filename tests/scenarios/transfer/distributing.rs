//! Plans and workers. `crates/cli/tests` kills a real worker.

use wharf::memory_queue::MemoryQueue;
use wharf::prelude::*;
use wharf::{ErrorKind, Queue, Result};
use wharf_tests::{fails, failures, fill, memory, snapshot, tree};

#[tokio::test(start_paused = true)]
async fn a_batch_that_comes_twice_is_harmless() -> Result<()> {
    let (source, target, queue) = (memory(), memory(), Queue::new(MemoryQueue::new()));
    for number in 0..250 {
        source.file(format!("d/{number} \u{ffff}\n"))?.write(number.to_string()).await?;
    }
    source.dir("void")?.create().await?;
    for _ in 0..2 {
        assert_eq!(source.copy_to(&target).plan_to(&queue).await?.completed(), 250);
    }
    assert_eq!((queue.count().await?, tree(&target).await.len()), (6, 0));
    let report = source.copy_to(&target).work_from(&queue).await?;
    assert_eq!((report.completed(), report.skipped(), queue.count().await?), (250, 250, 0));
    assert_eq!(tree(&target).await, tree(&source).await);
    assert!(snapshot(&target).await? == snapshot(&source).await?);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_worker_stays_inside_its_directories_and_loses_no_message() -> Result<()> {
    let (top, queue) = (memory(), Queue::new(MemoryQueue::new()));
    fill(&top, &["secret", "from/a", "from/b"]).await;
    let batch =
        |version, paths| format!(r#"{{"kind":"wharf-copy","version":{version},"paths":{paths}}}"#);
    let bad = [
        batch(1, r#"["a","../secret"]"#),
        batch(1, r#"["/secret"]"#),
        batch(2, "7"),
        "hello".to_owned(),
        batch(1, r#"["b","gone"]"#),
    ];
    queue.push_all(bad).await?;
    let copy = || top.dir("from").unwrap().copy_to(top.dir("to").unwrap());
    let result = copy().work_from(&queue).await;
    assert_eq!(result.as_ref().unwrap_err().report().unwrap().completed(), 1);
    let said = failures(result);
    for text in ["`..`", "empty segment", "version 2", "not a batch", "from/gone"] {
        assert_eq!(said.iter().filter(|said| said.contains(text)).count(), 1, "{text}: {said:?}");
    }
    assert_eq!((tree(&top.dir("to")?).await, queue.count().await?), (vec!["b".to_owned()], 5));

    let dead = Queue::new(MemoryQueue::new());
    assert_eq!(failures(copy().work_from(&queue).dead_letter(&dead).await).len(), 5);
    assert_eq!((queue.count().await?, dead.count().await?), (0, 5));
    fails(
        top.dir("from")?.move_to(memory()).plan_to(&queue).await,
        ErrorKind::InvalidInput,
        "only a copy",
    );
    Ok(())
}
