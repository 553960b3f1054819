//! The example service, as a process of its own.

#[path = "../../examples/service.rs"]
mod example;

use std::io::Write;
use std::net::TcpStream;
use std::process::Stdio;

use serde_json::Value;

use crate::common::{self, wait_until};
use crate::outside::{Killed, json_lines};
use crate::save;

#[test]
fn an_edit_shows_and_hides_the_debug_lines_of_a_dependency() {
    if common::role().is_some() {
        return example::main().unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let (file, log) = (folder.path().join("service.logconf"), folder.path().join("log.json"));
    let edit = |rule| save(&file, &format!("{rule}; [LogWriter]; [Stage:File]; Path = log.json; Format = Json"));
    let wait_for = |what: &str, count: usize, is_it: &dyn Fn(&Value) -> bool| {
        let matching = || json_lines(&log).into_iter().filter(is_it).collect::<Vec<_>>();
        wait_until(what, || matching().len() >= count);
        matching().remove(count - 1)
    };
    let text = |line: &Value| line["Text"].as_str().unwrap().to_owned();

    edit("");
    let mut command = common::child("service", folder.path());
    let _service = Killed(command.env("LOGCONF", &file).env("PORT", "0").stdout(Stdio::null()).spawn().unwrap());
    let address =
        text(&wait_for("it listens", 1, &|line| text(line).starts_with("listening"))).replace("listening on ", "");
    let order = |request: usize| {
        let mut connection = TcpStream::connect(&address).unwrap();
        connection.write_all(b"GET /orders/7 HTTP/1.0\r\n\r\n").unwrap();
        assert!(std::io::read_to_string(connection).unwrap().ends_with("item 7 is ordered\n"));
        let after_await = wait_for("it has ordered", request, &|line| text(line) == "ordered item 7");
        assert_eq!(after_await["Fields"], serde_json::json!({"item": 7, "stock": 12, "request_id": request}));
    };
    let is_answer = |line: &Value| line["LogWriter"] == "logconf" && text(line).contains("hyper_util");

    order(1);
    edit("[LogWriter]; Name = hyper_util::*; Level = Debug");
    wait_for("the rule is in force", 1, &is_answer);
    order(2);
    edit("");
    wait_for("the rule is gone", 2, &is_answer);
    order(3);

    let mut connections = json_lines(&log);
    connections.retain(|line| text(line).starts_with("connect"));
    let seen: Vec<_> = connections.iter().map(|line| (text(line), line["Fields"]["request_id"].as_u64())).collect();
    assert_eq!(seen, ["connecting", "connected"].map(|step| (format!("{step} to {address}"), Some(2))));
    assert_eq!(connections[0]["LogWriter"], "hyper_util::client::legacy::connect::http");
    assert_eq!(connections[0]["LogLevel"], "Debug");
}
