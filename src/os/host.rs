//! Facts about this machine.

use std::net::IpAddr;

pub(crate) fn name() -> String {
    #[cfg(unix)]
    return rustix::system::uname().nodename().to_string_lossy().into_owned();
    #[cfg(not(unix))]
    return std::env::var("COMPUTERNAME").unwrap_or_else(|_| "localhost".to_owned());
}

/// The address by which others most likely know it, read from the interfaces: no packet is sent.
pub(crate) fn address() -> Option<IpAddr> {
    let interfaces = if_addrs::get_if_addrs().ok()?;
    let best =
        interfaces.iter().min_by_key(|it| (it.is_loopback(), !it.is_oper_up(), it.is_link_local(), it.ip().is_ipv6()));
    best.map(if_addrs::Interface::ip)
}
