//! `Enrich`, `Field.<key>`, and enrichers in code.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU32, Ordering};

use logconf::RecordBuf;

use crate::common::isolated;
use crate::{Running, line};

#[track_caller]
fn field(record: &RecordBuf, key: &str) -> String {
    record.as_record().field(key).unwrap_or_else(|| panic!("no {key} in {}", line(record))).to_string()
}

#[test]
fn host_and_thread_are_switched_on_and_off_live() {
    isolated(|folder| {
        let running = Running::on(folder, "[LogWriter]");
        let hit = || {
            let worker = std::thread::Builder::new().name("packer".into()).spawn(|| logconf::notice!("hit")).unwrap();
            let id = worker.thread().id();
            worker.join().unwrap();
            (running.take().remove(0), id)
        };
        assert_eq!(hit().0.as_record().fields().len(), 0);

        running.edit("[Settings]; Enrich = HostName, machineip; Enrich = ThreadId, ThreadName; Field.region = eu");
        let (record, id) = hit();
        #[cfg(unix)]
        assert_eq!(field(&record, "host_name"), rustix::system::uname().nodename().to_str().unwrap());
        let address = field(&record, "machine_ip").parse::<std::net::IpAddr>().unwrap();
        assert!(if_addrs::get_if_addrs().unwrap().iter().any(|interface| interface.ip() == address));
        assert_eq!(format!("ThreadId({})", field(&record, "thread_id")), format!("{id:?}"));
        assert_eq!([field(&record, "thread_name"), field(&record, "region")], ["packer", "eu"]);

        running.edit("[LogWriter]");
        assert_eq!(hit().0.as_record().fields().len(), 0);
    });
}

#[test]
fn the_location_names_the_function_also_from_a_closure_or_an_async_body() {
    fn plain() -> u32 {
        (line!(), logconf::notice!("plain")).0
    }
    async fn awaited() {
        [1].iter().for_each(|_| logconf::notice!("closure"));
    }
    isolated(|folder| {
        let running = Running::on(folder, "[Settings]; Enrich = Location");
        let plain_line = plain();
        tokio::runtime::Runtime::new().unwrap().block_on(awaited());
        let (log_line, ()) = (line!(), log::warn!("log"));
        let records = running.take();
        assert!(records.iter().all(|record| field(record, "source_file") == file!()));
        assert_eq!(field(&records[0], "source_line"), plain_line.to_string());
        assert!(field(&records[0], "source_function").ends_with("async_body::plain"));
        assert!(field(&records[1], "source_function").ends_with("async_body::awaited"));
        assert_eq!(field(&records[2], "source_line"), log_line.to_string());
    });
}

#[test]
fn log_ids_are_unique_across_threads_and_reloads() {
    isolated(|folder| {
        let running = Running::on(folder, "[LogWriter]");
        for turn in 0..3 {
            running.edit(&format!("[Settings]; Enrich = LogId; Field.turn = {turn}"));
            let log = || (0..100).for_each(|_| logconf::notice!("a"));
            std::thread::scope(|threads| (0..4).for_each(|_| _ = threads.spawn(log)));
        }
        let ids: BTreeSet<_> = running.take().iter().map(|record| field(record, "log_id")).collect();
        assert_eq!(ids.len(), 1200);
        assert!(ids.iter().all(|id| id.len() == 32 && u128::from_str_radix(id, 16).is_ok()));
    });
}

#[test]
fn only_errors_and_worse_get_a_backtrace() {
    isolated(|folder| {
        let running = Running::on(folder, "[Settings]; Enrich = Backtrace; [LogWriter]; Level = All");
        logconf::warn!("a");
        logconf::log!(logconf::Level::TIMING, "b");
        logconf::error!("c");
        logconf::alert!("d");
        let traces: Vec<_> =
            running.take().iter().map(|it| it.as_record().field("backtrace").map(|it| it.to_string())).collect();
        let names_this_test =
            |trace: &Option<String>| trace.as_ref().map(|trace| trace.contains("only_errors_and_worse"));
        assert_eq!(traces.iter().map(names_this_test).collect::<Vec<_>>(), [None, None, Some(true), Some(true)]);
    });
}

#[test]
fn code_runs_only_while_the_file_asks_for_it() {
    static CALLS: AtomicU32 = AtomicU32::new(0);
    isolated(|folder| {
        let builder = logconf::builder()
            .enricher("Tenant", |record| record.add_field("tenant", CALLS.fetch_add(1, Ordering::SeqCst)))
            .log_id_generator(|| format!("id-{}", CALLS.fetch_add(1, Ordering::SeqCst)));
        let running = Running::built(builder, folder, "[LogWriter]");
        let hit = || log::warn!(target: "w", "hit");
        hit();
        running.edit("[Settings]; Enrich = tenant, LogId");
        hit();
        logconf::debug!("disabled");
        running.edit("[LogWriter]");
        hit();
        let enriched = r#"Warning w: hit tenant=Int(0) log_id=Text("id-1")"#;
        assert_eq!(running.lines(), ["Warning w: hit", enriched, "Warning w: hit"]);
        assert_eq!(CALLS.load(Ordering::SeqCst), 2);

        crate::save(&running.file, "[Settings]; Enrich = Tennant");
        let refusal = running.handle.reload().unwrap_err().to_string();
        assert!(refusal.contains(":2:10:") && refusal.contains("did you mean \"Tenant\""), "{refusal}");
    });
}

#[test]
fn an_enricher_that_panics_or_logs_costs_no_message() {
    isolated(|folder| {
        let builder = logconf::builder()
            .enricher("Broken", |_| panic!("oh"))
            .enricher("Talking", |_| log::warn!(target: "w", "enriching"));
        let running = Running::built(builder, folder, "[Settings]; Enrich = Broken; Field.a = b");
        log::warn!(target: "w", "hit");
        assert_eq!(running.lines(), [r#"Warning w: hit enricher_panicked=Text("oh") a=Text("b")"#]);
        running.edit("[Settings]; Enrich = Talking");
        log::warn!(target: "w", "hit");
        assert_eq!(running.texts().last().unwrap(), "hit");
    });
}
