//! Fields of scopes and futures, and flow ids.

use std::collections::BTreeSet;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Poll, Waker};

use logconf::testing::capture;
use logconf::{Context, Value, Writer};

use crate::common::isolated;
use crate::{Running, captured};

static W: Writer = Writer::new("w");

fn say(text: &str) {
    logconf::notice!(writer: W, "{text}");
}

fn poll(future: Pin<&mut impl Future<Output = ()>>) -> bool {
    future.poll(&mut std::task::Context::from_waker(Waker::noop())).is_ready()
}

/// Pending once.
async fn pause() {
    let mut has_paused = false;
    poll_fn(|_| if std::mem::replace(&mut has_paused, true) { Poll::Ready(()) } else { Poll::Pending }).await;
}

#[test]
fn scopes_nest_and_the_nearest_field_wins() {
    let logs = capture();
    let outer = Context::current().with("a", 1).with("b", 1).enter();
    {
        let _inner = Context::current().with("b", 2).with("c", true).enter();
        log::warn!(target: "w", c = "own"; "inner");
        let _fresh = Context::root().enter();
        say("root");
    }
    say("outer");
    drop(outer);
    say("outside");
    assert_eq!(
        captured(&logs),
        [
            r#"Warning w: inner c=Text("own") a=Int(1) b=Int(2)"#,
            "Notice w: root",
            "Notice w: outer a=Int(1) b=Int(1)",
            "Notice w: outside"
        ]
    );
}

#[test]
fn guards_may_be_dropped_in_any_order_or_by_a_panic() {
    let logs = capture();
    let (first, second) = (Context::root().with("n", 1).enter(), Context::root().with("n", 2).enter());
    drop(first);
    say("second");
    drop(second);
    let failing = || {
        let _context = Context::root().with("n", 3).enter();
        std::panic::resume_unwind(Box::new(()))
    };
    assert!(std::panic::catch_unwind::<_, ()>(failing).is_err());
    say("none");
    assert_eq!(captured(&logs), ["Notice w: second n=Int(2)", "Notice w: none"]);
}

#[test]
fn a_future_keeps_its_context_from_thread_to_thread_without_any_executor() {
    let logs = capture();
    let mut future = pin!(Context::current().with("order", 7).attach(async {
        say("first");
        pause().await;
        Context::current().with("step", 2).attach(async { say("nested") }).await;
    }));
    assert!(!poll(future.as_mut()));
    say("between");
    assert!(std::thread::scope(|threads| threads.spawn(|| poll(future.as_mut())).join().unwrap()));
    assert_eq!(
        captured(&logs),
        ["Notice w: first order=Int(7)", "Notice w: between", "Notice w: nested order=Int(7) step=Int(2)"]
    );
}

#[test]
fn a_cancelled_future_is_dropped_in_its_context_and_leaves_nothing_behind() {
    struct Farewell;
    impl Drop for Farewell {
        fn drop(&mut self) {
            say("cancelled");
        }
    }
    let logs = capture();
    let mut future = Box::pin(Context::current().with("order", 7).attach(async {
        let (_farewell, _held) = (Farewell, Context::current().with("held", 1).enter());
        pause().await;
    }));
    assert!(!poll(future.as_mut()));
    say("another task");
    drop(future);
    say("after");
    assert_eq!(captured(&logs), ["Notice w: another task", "Notice w: cancelled order=Int(7)", "Notice w: after"]);
}

#[test]
fn each_flow_keeps_its_id_and_fields_among_many_on_tokio() {
    async fn flow(number: usize) {
        for _ in 0..5 {
            say(&number.to_string());
            tokio::task::yield_now().await;
        }
        tokio::spawn(Context::current().with("part", 2).attach(async move { say(&number.to_string()) })).await.unwrap();
    }
    isolated(|folder| {
        let running = Running::on(folder, "[Settings]; Enrich = FlowId");
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(4).build().unwrap();
        let contexts: Vec<_> = (0..100).map(|number| Context::root().with("number", number)).collect();
        let tasks: Vec<_> = contexts.iter().zip(0..).map(|(it, n)| runtime.spawn(it.clone().attach(flow(n)))).collect();
        tasks.into_iter().for_each(|task| runtime.block_on(task).unwrap());

        let records = running.take();
        assert_eq!(records.len(), 600);
        for record in records.iter().map(logconf::RecordBuf::as_record) {
            let number: usize = record.text().parse().unwrap();
            assert_eq!(record.field("number"), Some(Value::from(number)));
            assert_eq!(record.field("flow_id"), Some(contexts[number].flow_id().into()));
        }
        assert_eq!(contexts.iter().map(Context::flow_id).collect::<BTreeSet<_>>().len(), 100);
    });
}
