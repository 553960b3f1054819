//! Hands a mail to the server.

use std::path::PathBuf;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use lettre::Message;
use lettre::transport::smtp::Error as SmtpError;
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{Certificate, CertificateStore, SmtpConnection, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, MailParameter};

use crate::stage::network::shared::address::{Address, Server};
use crate::stage::network::shared::scrub::Scrubber;
use crate::stage::network::shared::tls;
use crate::stage::network::shared::values::{CA_FILE, TIMEOUT};
use crate::stage::{Key, Secret, Setting, SettingValue, Settings, StageError, choose};
use crate::{Error, os};

const SERVER: Setting<Address> = Setting::new("Server", "the mail server, like mail.example.org:587");
const SECURITY: Setting<Security> =
    Setting::new("Security", "StartTls, Tls, None, or Auto: Tls on port 465, else StartTls").with_default("Auto");
const USERNAME: Setting<Option<String>> = Setting::new("Username", "who logs in");
const PASSWORD: Setting<Option<Secret>> = Setting::new("Password", "that user's password");

pub const KEYS: [Key; 6] = [SERVER.key(), SECURITY.key(), USERNAME.key(), PASSWORD.key(), CA_FILE.key(), TIMEOUT.key()];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Security {
    Auto,
    StartTls,
    Tls,
    None,
}

impl SettingValue for Security {
    fn parse(text: &str) -> Result<Self, String> {
        choose(text, &[("Auto", Self::Auto), ("StartTls", Self::StartTls), ("Tls", Self::Tls), ("None", Self::None)])
    }
}

pub struct Relay {
    server: Server,
    security: Security,
    credentials: Option<Credentials>,
    ca_file: Option<PathBuf>,
    timeout: Duration,
    scrubber: Scrubber,
}

impl Relay {
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let address = settings.get(&SERVER)?;
        let (security, usual_port) = match (settings.get(&SECURITY)?, address.port) {
            (Security::Tls, _) | (Security::Auto, Some(465)) => (Security::Tls, 465),
            (Security::StartTls | Security::Auto, _) => (Security::StartTls, 587),
            (Security::None, _) => (Security::None, 25),
        };
        let server = address.or_port(usual_port);
        let mut scrubber = Scrubber::default();
        let credentials = match (settings.get(&USERNAME)?, settings.get(&PASSWORD)?) {
            (None, None) => None,
            (Some(_), None) => return Err(settings.invalid(&USERNAME, "add a Password, or remove this")),
            (None, Some(_)) => return Err(settings.invalid(&PASSWORD, "add a Username, or remove this")),
            (Some(_), Some(_)) if security == Security::None && !server.is_loopback() => {
                return Err(
                    settings.invalid(&SECURITY, "the password would travel in the clear; write StartTls or Tls")
                );
            }
            (Some(user), Some(password)) => {
                let password = password.expose();
                scrubber.hide(password);
                scrubber.hide(&BASE64_STANDARD.encode(password));
                scrubber.hide(&BASE64_STANDARD.encode(format!("\0{user}\0{password}")));
                Some(Credentials::new(user, password.to_owned()))
            }
        };
        let (ca_file, timeout) = (settings.get(&CA_FILE)?, settings.get(&TIMEOUT)?.0);
        Ok(Self { server, security, credentials, ca_file, timeout, scrubber })
    }

    /// `Ok` once the server has the mail for some recipient, with the reason if it refused others.
    ///
    /// Only a refusal of the content is final: a wrong address or password can be corrected in the file.
    pub fn send(&self, mail: &Message) -> Result<Option<String>, StageError> {
        let mut connection = self.connect().map_err(StageError::transient)?;
        let sent = self.transact(&mut connection, mail);
        // The mail is the server's by now, so its goodbye is not worth a long wait.
        let _ = connection.set_timeout(Some(self.timeout.min(Duration::from_secs(1))));
        connection.abort();
        sent
    }

    fn connect(&self) -> Result<SmtpConnection, String> {
        let hello = hello_name();
        let tls = (self.security != Security::None).then(|| self.tls_parameters()).transpose()?;
        let at_once = tls.as_ref().filter(|_| self.security == Security::Tls);
        let address = (self.server.host.as_str(), self.server.port);
        let mut connection = SmtpConnection::connect(address, Some(self.timeout), &hello, at_once, None)
            .map_err(|error| self.describe("connect", &error))?;
        // A server that does not offer STARTTLS gets nothing.
        if let Some(tls) = tls.filter(|_| self.security == Security::StartTls) {
            connection.starttls(&tls, &hello).map_err(|error| self.describe("start TLS", &error))?;
        }
        if let Some(credentials) = &self.credentials {
            let mechanisms = [Mechanism::Plain, Mechanism::Login];
            connection.auth(&mechanisms, credentials).map_err(|error| self.describe("log in", &error))?;
        }
        Ok(connection)
    }

    fn transact(&self, connection: &mut SmtpConnection, mail: &Message) -> Result<Option<String>, StageError> {
        let transient = |action, error| StageError::transient(self.describe(action, &error));
        let (envelope, mut refusals) = (mail.envelope(), Vec::new());
        let is_ascii = envelope.to().iter().chain(envelope.from()).all(|address| address.to_string().is_ascii());
        let parameters = if is_ascii { Vec::new() } else { vec![MailParameter::SmtpUtfEight] };
        connection
            .command(Mail::new(envelope.from().cloned(), parameters))
            .map_err(|it| transient("use this From", it))?;
        for to in envelope.to() {
            match connection.command(Rcpt::new(to.clone(), Vec::new())) {
                Ok(_) => {}
                // One closed mailbox must not keep the mail from the others.
                Err(error) if error.status().is_some() => {
                    refusals.push(self.describe(&format!("send to {to}"), &error))
                }
                Err(error) => return Err(transient("send", error)),
            }
        }
        if refusals.len() == envelope.to().len() {
            return Err(StageError::transient(refusals.join("; ")));
        }
        connection.command(Data).map_err(|error| transient("send", error))?;
        match connection.message(&mail.formatted()) {
            Ok(_) => Ok((!refusals.is_empty()).then(|| refusals.join("; "))),
            Err(error) if error.is_permanent() => Err(StageError::permanent(self.describe("send", &error))),
            Err(error) => Err(transient("send", error)),
        }
    }

    fn tls_parameters(&self) -> Result<TlsParameters, String> {
        let mut builder = TlsParameters::builder(self.server.host.clone()).certificate_store(CertificateStore::None);
        let describe = |error| self.describe("set up TLS", &error);
        for authority in tls::authorities(self.ca_file.as_deref())? {
            builder = builder.add_root_certificate(Certificate::from_der(authority.to_vec()).map_err(describe)?);
        }
        builder.build_rustls().map_err(describe)
    }

    fn describe(&self, action: &str, error: &SmtpError) -> String {
        let cause = std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<std::io::Error>());
        let is_late = error.is_timeout() || cause.is_some_and(|cause| cause.kind() == std::io::ErrorKind::WouldBlock);
        let reason = if is_late { "no answer in time".to_owned() } else { self.scrubber.clean(&error.to_string()) };
        format!("{}: cannot {action}: {}", self.server, tls::explain(reason))
    }
}

fn hello_name() -> ClientId {
    let name = Address::parse(&os::host::name());
    ClientId::Domain(name.map_or("localhost".to_owned(), |address| address.host))
}
