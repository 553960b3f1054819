//! An open socket to a syslog daemon, with the framing that its transport needs.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr, ToSocketAddrs};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use socket2::{Domain, SockAddr, Socket, TcpKeepalive, Type};

use super::destination::Destination;
use crate::stage::network::shared::address::Server;
use crate::stage::network::shared::tls;

pub enum Link {
    Datagrams(Socket),
    /// A local stream socket, on which a message ends with its line.
    Lines(Socket),
    /// Octet counting (RFC 6587).
    Tcp(Socket),
    /// The same, encrypted (RFC 5425).
    Tls(Box<StreamOwned<ClientConnection, Socket>>),
}

impl Link {
    pub fn connect(destination: &Destination, ca_file: Option<&Path>, timeout: Duration) -> io::Result<Self> {
        match destination {
            Destination::Socket(path) => connect_local(path, Type::DGRAM, timeout)
                .map(Self::Datagrams)
                .or_else(|error| connect_local(path, Type::STREAM, timeout).map(Self::Lines).map_err(|_| error)),
            Destination::Udp(server) => connect_remote(server, Type::DGRAM, timeout).map(Self::Datagrams),
            Destination::Tcp(server) => connect_remote(server, Type::STREAM, timeout).map(Self::Tcp),
            Destination::Tls(server) => {
                let mut connection = tls_client(server, ca_file).map_err(io::Error::other)?;
                let mut socket = connect_remote(server, Type::STREAM, timeout)?;
                while connection.is_handshaking() {
                    connection.complete_io(&mut socket)?;
                }
                Ok(Self::Tls(Box::new(StreamOwned::new(connection, socket))))
            }
        }
    }

    /// An error of the kind `InvalidInput` means that the message is too long for a datagram.
    pub fn send(&mut self, message: &str) -> io::Result<()> {
        let counted = || format!("{} {message}", message.len());
        match self {
            Self::Datagrams(socket) => {
                send_datagram(socket, message.as_bytes())?;
                // All that UDP ever says of a closed port.
                socket.take_error()?.map_or(Ok(()), Err)
            }
            Self::Lines(socket) => socket.write_all(format!("{message}\n").as_bytes()),
            Self::Tcp(socket) => socket.write_all(counted().as_bytes()),
            Self::Tls(stream) => stream.write_all(counted().as_bytes()).and_then(|()| stream.flush()),
        }
    }

    /// Whether the other end has not closed the connection. A daemon never says anything else.
    pub fn is_alive(&mut self) -> bool {
        if matches!(self, Self::Datagrams(_)) {
            return true;
        }
        let peeked = self.socket().set_nonblocking(true).and_then(|()| self.read());
        let is_open = peeked.map_or_else(|error| error.kind() == ErrorKind::WouldBlock, |count| count > 0);
        self.socket().set_nonblocking(false).is_ok() && is_open
    }

    fn read(&mut self) -> io::Result<usize> {
        let buffer = &mut [0; 512];
        match self {
            Self::Datagrams(socket) | Self::Lines(socket) | Self::Tcp(socket) => socket.read(buffer),
            Self::Tls(stream) => stream.read(buffer),
        }
    }

    fn socket(&self) -> &Socket {
        match self {
            Self::Datagrams(socket) | Self::Lines(socket) | Self::Tcp(socket) => socket,
            Self::Tls(stream) => &stream.sock,
        }
    }
}

/// Closing a socket with unread session tickets resets the connection, and the daemon then discards what it has not
/// read yet. So this says goodbye, and gives the daemon a moment to do the same.
impl Drop for Link {
    fn drop(&mut self) {
        const MOMENT: Option<Duration> = Some(Duration::from_millis(500));
        let Self::Tls(stream) = self else { return };
        let _ = (stream.sock.set_write_timeout(MOMENT), stream.sock.set_read_timeout(MOMENT));
        stream.conn.send_close_notify();
        if stream.flush().and_then(|()| stream.sock.shutdown(Shutdown::Write)).is_ok() {
            let _ = self.read();
        }
    }
}

pub fn send_datagram(socket: &Socket, bytes: &[u8]) -> io::Result<()> {
    match socket.send(bytes) {
        #[cfg(unix)]
        Err(error) if error.raw_os_error() == Some(libc::EMSGSIZE) => Err(ErrorKind::InvalidInput.into()),
        sent => sent.map(drop),
    }
}

fn new_socket(domain: Domain, kind: Type, timeout: Duration) -> io::Result<Socket> {
    let socket = Socket::new(domain, kind, None)?;
    socket.set_read_timeout(Some(timeout))?;
    socket.set_write_timeout(Some(timeout))?;
    Ok(socket)
}

/// The time limit for writes also holds for this kind of `connect`.
pub fn connect_local(path: &Path, kind: Type, timeout: Duration) -> io::Result<Socket> {
    let socket = new_socket(Domain::UNIX, kind, timeout)?;
    socket.connect(&SockAddr::unix(path)?).map(|()| socket)
}

fn connect_remote(server: &Server, kind: Type, timeout: Duration) -> io::Result<Socket> {
    let mut addresses: Vec<SocketAddr> = (server.host.as_str(), server.port).to_socket_addrs()?.collect();
    // UDP cannot tell which address has a daemon, and more of them listen on IPv4.
    addresses.sort_by_key(|address| kind == Type::DGRAM && address.is_ipv6());
    let connect = |address: SocketAddr| {
        let socket = new_socket(Domain::for_address(address), kind, timeout)?;
        if kind == Type::DGRAM {
            return socket.connect(&address.into()).map(|()| socket);
        }
        // Keeps a firewall from forgetting an idle connection, and notices a machine that has gone.
        socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(Duration::from_secs(60)))?;
        socket.connect_timeout(&address.into(), timeout).map(|()| socket)
    };
    let none = Err(io::Error::other("the host has no address"));
    addresses.into_iter().fold(none, |connected, address| connected.or_else(|_| connect(address)))
}

fn tls_client(
    server: &Server,
    ca_file: Option<&Path>,
) -> Result<ClientConnection, Box<dyn std::error::Error + Send + Sync>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(tls::authorities(ca_file)?);
    let config = ClientConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions()?;
    let config = config.with_root_certificates(roots).with_no_client_auth();
    Ok(ClientConnection::new(Arc::new(config), ServerName::try_from(server.host.clone())?)?)
}
