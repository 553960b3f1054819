//! One request and its reply.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use time::OffsetDateTime;
use time::format_description::well_known::Rfc2822;
use ureq::Agent;
use ureq::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::Url;
use crate::stage::network::shared::tls;

/// A header that cannot break out of its line.
#[derive(Clone)]
pub struct Header(HeaderName, HeaderValue);

impl Header {
    /// The errors quote neither part: both may be pieces of a secret.
    pub fn new(name: &str, value: &str) -> Result<Self, String> {
        let name = name.parse().map_err(|_| "a header's name is empty or odd; use letters, digits and -")?;
        let value = value.parse().ok().filter(|value: &HeaderValue| value.to_str().is_ok());
        Ok(Self(name, value.ok_or("this cannot stand in an HTTP header; use printable ASCII only")?))
    }
}

/// What all requests of a stage have in common.
pub struct Client {
    /// Of two with the same name, the later counts.
    pub headers: Vec<Header>,
    pub ca_file: Option<PathBuf>,
    pub timeout: Duration,
}

impl Client {
    fn agent(&self, url: &Url) -> Result<Agent, String> {
        let mut config = Agent::config_builder()
            .http_status_as_error(false)
            // Neither credentials nor messages go anywhere but where the file says.
            .max_redirects(0)
            .timeout_global(Some(self.timeout))
            .timeout_connect(Some(self.timeout.min(Duration::from_secs(10))))
            .user_agent(concat!("logconf/", env!("CARGO_PKG_VERSION")));
        if url.server.is_loopback() {
            config = config.proxy(None);
        }
        if url.is_secure {
            let authorities = tls::authorities(self.ca_file.as_deref())?;
            let roots = RootCerts::from(authorities.iter().map(|der| Certificate::from_der(der).to_owned()));
            let tls = TlsConfig::builder().root_certs(roots).unversioned_rustls_crypto_provider(tls::provider());
            config = config.tls_config(tls.build());
        }
        Ok(config.build().into())
    }
}

/// One thread's line to one endpoint. Its requests share a socket while the server lets them, which NTLM relies on.
pub struct Connection {
    pub url: Url,
    /// Made anew after a failure, which also reads the CA file again.
    agent: Option<Agent>,
}

impl Connection {
    pub(super) fn new(url: Url) -> Self {
        Self { url, agent: None }
    }

    /// The next request gets a new socket.
    pub fn close(&mut self) {
        self.agent = None;
    }

    /// `authorization` takes the place of the URL's own login.
    pub fn post(&mut self, client: &Client, body: &[u8], authorization: Option<&str>) -> Result<Reply, String> {
        /// So much fits into a socket's buffer, whether or not the server reads it.
        const SMALL_BODY: usize = 16 << 10;
        let mut headers = HeaderMap::new();
        let login = authorization.map(str::to_owned).or_else(|| self.url.authorization());
        let login = login.map(|value| Header::new(header::AUTHORIZATION.as_str(), &value)).transpose()?;
        for Header(name, value) in client.headers.iter().cloned().chain(login) {
            headers.insert(name, value);
        }
        let agent = self.agent.take().map_or_else(|| client.agent(&self.url), Ok)?;
        let mut reply = self.exchange(&agent, &headers, body);
        if reply.as_ref().is_err_and(is_hang_up) {
            // An idle connection was closed, or the server answered 401 or 413 and hung up while we were still
            // sending. Asking before the body is sent lets that answer through.
            if body.len() > SMALL_BODY {
                headers.insert(header::EXPECT, HeaderValue::from_static("100-continue"));
            }
            reply = self.exchange(&agent, &headers, body);
        }
        self.agent = reply.is_ok().then_some(agent);
        reply.map_err(|error| match error {
            ureq::Error::Timeout(_) => "no answer in time".to_owned(),
            ureq::Error::Io(error) => tls::explain(error),
            other => tls::explain(other),
        })
    }

    fn exchange(&self, agent: &Agent, headers: &HeaderMap, body: &[u8]) -> Result<Reply, ureq::Error> {
        let request = agent.post(self.url.without_login());
        let request = headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        let (head, mut content) = request.send(body)?.into_parts();
        // A reply may have an entry for each message, but cannot be endless.
        let most_bytes = (1 << 20) + 8 * body.len() as u64;
        let body = content.with_config().limit(most_bytes).read_to_vec();
        // A refusal needs no body to be understood.
        let body = if head.status.is_success() { body? } else { body.unwrap_or_default() };
        Ok(Reply { status: head.status, headers: head.headers, body })
    }
}

fn is_hang_up(error: &ureq::Error) -> bool {
    use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(error, ureq::Error::Io(error)
        if matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof))
}

pub struct Reply {
    pub status: StatusCode,
    headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn headers(&self, name: &str) -> impl Iterator<Item = &str> {
        self.headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok())
    }

    pub fn is_of_type(&self, media_type: &str) -> bool {
        self.headers("content-type").any(|value| value.to_ascii_lowercase().contains(media_type))
    }

    /// What `Retry-After` asks for, in seconds or as a date.
    pub fn retry_after(&self) -> Duration {
        /// A wrong clock or a typo on the server must not stop the stage for days.
        const LONGEST: Duration = Duration::from_secs(600);
        let until =
            |date| Duration::try_from(OffsetDateTime::parse(date, &Rfc2822).ok()? - OffsetDateTime::now_utc()).ok();
        let pause = |text| str::parse(text).map(Duration::from_secs).ok().or_else(|| until(text));
        self.headers("retry-after").next().and_then(pause).unwrap_or_default().min(LONGEST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_retry_after() {
        for (value, seconds) in [
            ("7", 7),
            ("86400", 600),
            ("Fri, 31 Dec 2999 23:59:59 GMT", 600),
            ("Sun, 06 Nov 1994 08:49:37 GMT", 0),
            ("soon", 0),
            ("-1", 0),
        ] {
            let headers = HeaderMap::from_iter([(header::RETRY_AFTER, HeaderValue::from_static(value))]);
            let reply = Reply { status: StatusCode::TOO_MANY_REQUESTS, headers, body: Vec::new() };
            assert_eq!(reply.retry_after().as_secs(), seconds, "{value}");
        }
    }
}
