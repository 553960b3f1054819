//! Gathering, the cap, and a mail server's refusals.

use std::io::{BufRead, BufReader, Write};
use std::sync::{Arc, Mutex};

use crate::common::isolated;
use crate::program::*;
use crate::server::{Listening, Port};

/// A server without TLS. It knows no `nobody`, and takes no mail about spam.
struct Smtp {
    port: Port,
    commands: Arc<Mutex<Vec<String>>>,
    mails: Arc<Mutex<Vec<String>>>,
    _listening: Listening,
}

impl Smtp {
    fn start() -> Self {
        let (port, commands, mails) = (Port::new(), Arc::<Mutex<Vec<_>>>::default(), Arc::<Mutex<Vec<_>>>::default());
        let (heard, kept) = (Arc::clone(&commands), Arc::clone(&mails));
        let listening = port.listen(move |mut stream| {
            let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
            let mut say = |reply: &str| stream.write_all(format!("{reply}\r\n").as_bytes()).ok();
            say("220 hello")?;
            loop {
                let command = lines.next()?;
                heard.lock().unwrap().push(command.clone());
                let reply = match command.get(..4)? {
                    "EHLO" => "250-hello\r\n250 AUTH PLAIN",
                    "AUTH" => &format!("535 {command} is wrong"),
                    "RCPT" if command.contains("nobody") => "550 no such user",
                    "DATA" => {
                        say("354 go on")?;
                        let mail: Vec<String> = lines.by_ref().take_while(|line| line != ".").collect();
                        let mail = mail.join("\n").replace("=\n", "");
                        if mail.contains("spam") {
                            "554 not wanted"
                        } else {
                            kept.lock().unwrap().push(mail);
                            "250 kept"
                        }
                    }
                    _ => "250 fine",
                };
                say(reply)?;
            }
        });
        Self { port, commands, mails, _listening: listening }
    }

    fn keys(&self, more: &str) -> String {
        format!("Type = Email; Server = {}; From = shop@shop.test; ShutdownTimeout = 20s; {more}", self.port.address)
    }

    /// The header and the text of each.
    fn mails(&self) -> Vec<(String, String)> {
        let split =
            |mail: &String| mail.split_once("\n\n").map(|(head, text)| (head.replace("\n ", " "), text.to_owned()));
        self.mails.lock().unwrap().iter().filter_map(split).collect()
    }
}

const PLAIN: &str = "Security = None; To = ops@shop.test";

#[test]
fn a_burst_of_errors_is_one_mail_and_the_exit_sends_it() {
    isolated(|folder| {
        let server = Smtp::start();
        let program = Program::start(folder, &server.keys(&format!("{PLAIN}; Gather = 1h; Subject = [shop]")));
        logconf::warn!(writer: APP, "only a warning");
        log_numbered(0..500);
        logconf::alert!(writer: APP, "fire\rBcc: x@shop.test\n.\nQUIT");
        program.handle.shutdown().unwrap();
        let [(head, text)] = &server.mails()[..] else { panic!("{:#?}", server.mails()) };
        assert!(head.contains("\nSubject: [shop] Alert: fire\\rBcc: x@shop.test (and 500 more)\n"), "{head}");
        assert!(text.contains("QUIT") && !text.contains("only a warning"), "{text}");
        assert_eq!(numbers(text), Vec::from_iter(0..500));
    });
}

#[test]
fn beyond_the_cap_messages_wait_for_a_later_mail() {
    isolated(|folder| {
        let server = Smtp::start();
        let keys = |cap| server.keys(&format!("{PLAIN}; Gather = 10ms; MaxMailsPerHour = {cap}"));
        let program = Program::start(folder, &keys(2));
        for number in 0..2 {
            log_numbered(number..number + 1);
            program.expect(number as u64 + 1, 0);
        }
        program.queue_up(2..10);
        program.expect_problem("MaxMailsPerHour is reached");
        assert_eq!(server.mails().len(), 2);
        program.edit(&keys(3));
        program.expect(10, 0);
        assert_eq!(numbers(&server.mails()[2].1), Vec::from_iter(2..10));

        log_numbered(10..11);
        let _ = program.handle.shutdown();
        program.seen.wait_for("1 message was dropped: MaxMailsPerHour is reached");
        assert_eq!(server.mails().len(), 3);
    });
}

#[test]
fn what_does_not_fit_is_counted_in_the_mail_and_the_log() {
    isolated(|folder| {
        let server = Smtp::start();
        let keys = format!("{PLAIN}; Gather = 1h; MaxSize = 1000; Template = {{text}}");
        let program = Program::start(folder, &server.keys(&keys));
        log_numbered(1000..1200);
        program.handle.flush().unwrap();
        program.expect(111, 89);
        assert!(server.mails()[0].1.contains("<<1110>>\n\n89 more messages did not fit"));
        program.seen.wait_for("89 messages were dropped");
    });
}

#[test]
fn a_refused_recipient_can_be_corrected_but_refused_content_is_final() {
    isolated(|folder| {
        let server = Smtp::start();
        let keys = |to| server.keys(&format!("Security = None; Gather = 0s; To = {to}"));
        let program = Program::start(folder, &keys("nobody@shop.test"));
        log_numbered(0..1);
        program.expect_problem("cannot send to nobody@shop.test");
        program.edit(&keys("nobody2@shop.test, ops@shop.test"));
        program.expect(1, 0);
        program.seen.wait_for("cannot send to nobody2@shop.test");
        logconf::error!(writer: APP, "spam");
        program.expect(1, 1);
        program.seen.wait_for("not wanted");
        assert_eq!(server.mails().len(), 1);
    });
}

#[test]
fn a_server_without_starttls_gets_no_password_and_a_refused_one_is_not_shown() {
    isolated(|folder| {
        let server = Smtp::start();
        let keys = |more| server.keys(&format!("To = ops@shop.test; Gather = 0s; {more}"));
        let program = Program::start(folder, &keys("Username = ada; Password = hunter2"));
        log_numbered(0..1);
        program.expect_problem("STARTTLS is not supported");
        assert!(server.commands.lock().unwrap().iter().all(|command| command.starts_with("EHLO")));
        program.edit(&keys("Username = ada; Password = hunter2; Security = None"));
        program.expect_problem("AUTH PLAIN *** is wrong");
        program.edit(&keys("Security = None"));
        program.expect(1, 0);
        assert!(!program.shown().contains("hunter2"));
    });
}
