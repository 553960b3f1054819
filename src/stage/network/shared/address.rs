//! A server's host and port.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};

use crate::stage::SettingValue;

/// `host`, `host:port` or `[::1]:port`.
#[derive(Clone, Debug)]
pub struct Address {
    /// Without brackets.
    pub host: String,
    pub port: Option<u16>,
}

impl Address {
    pub fn or_port(self, usual: u16) -> Server {
        Server { host: self.host, port: self.port.unwrap_or(usual) }
    }
}

/// The errors do not quote the text, which may hold a misplaced password.
impl SettingValue for Address {
    fn parse(text: &str) -> Result<Self, String> {
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !text.ends_with(']') && text.parse::<Ipv6Addr>().is_err() => (host, Some(port)),
            _ => (text, None),
        };
        let bare = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
        let is_name =
            !host.is_empty() && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
        if !is_name && bare.parse::<Ipv6Addr>().is_err() {
            return Err("this names no host; write it like example.org, example.org:1234 or [::1]:1234".to_owned());
        }
        let number = |port: &str| port.parse().ok().filter(|port| *port > 0);
        let port = port.map(|port| number(port).ok_or("the port is not a number from 1 to 65535; write digits only"));
        Ok(Self { host: bare.to_owned(), port: port.transpose()? })
    }
}

/// An address whose port is settled.
#[derive(Clone, Debug)]
pub struct Server {
    pub host: String,
    pub port: u16,
}

impl Server {
    pub fn is_loopback(&self) -> bool {
        self.host.eq_ignore_ascii_case("localhost") || self.host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_hosts_and_ports() {
        let read = |text| Address::parse(text).map(|address| address.or_port(9).to_string()).ok();
        for (text, meant) in [("a.b", "a.b:9"), ("a.b:1", "a.b:1"), ("[::1]", "[::1]:9"), ("::1", "[::1]:9")] {
            assert_eq!(read(text).as_deref(), Some(meant));
        }
        assert_eq!(read("[::1]:25").as_deref(), Some("[::1]:25"));
        for bad in ["", ":1", "a:", "a:0", "a:65536", "a b", "u:p@a", "[a]", "smtp://a"] {
            assert_eq!(read(bad), None, "{bad}");
        }
    }
}
