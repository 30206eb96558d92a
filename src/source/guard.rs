//! Keeps what was set up over the web away from private addresses.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use anyhow::{Result, bail};
use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

/// Public addresses are allowed, and the private ones in these networks.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Guard(pub Arc<[IpNet]>);

fn is_public(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(v4) => {
            let [a, b, c, _] = v4.octets();
            let is_this_network = a == 0;
            let is_multicast_or_reserved = a >= 224;
            let is_carrier_nat = a == 100 && b & 0xc0 == 64;
            let is_for_protocols = a == 192 && b == 0 && c == 0;
            let is_for_benchmarks = a == 198 && b & 0xfe == 18;
            let is_special =
                is_this_network || is_multicast_or_reserved || is_carrier_nat || is_for_protocols || is_for_benchmarks;
            !(is_special || v4.is_private() || v4.is_loopback() || v4.is_link_local() || v4.is_documentation())
        }
        IpAddr::V6(v6) => match v6.segments() {
            // These two carry an IPv4 address.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
                is_public(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)).into())
            }
            [0x2001, second, ..] if second < 0x200 || second == 0xdb8 => false,
            [first, ..] => first & 0xe000 == 0x2000,
        },
    }
}

impl Guard {
    pub fn allows(&self, address: IpAddr) -> bool {
        is_public(address) || self.0.iter().any(|network| network.contains(&address.to_canonical()))
    }

    /// An address in a URL is connected to without being resolved, so it is checked here.
    pub fn check(&self, url: &Url) -> Result<()> {
        match url.host() {
            Some(Host::Ipv4(address)) if !self.allows(address.into()) => bail!(refusal(&address.to_string())),
            Some(Host::Ipv6(address)) if !self.allows(address.into()) => bail!(refusal(&address.to_string())),
            _ => Ok(()),
        }
    }
}

fn refusal(host: &str) -> String {
    format!(
        "{host} is a private address, which what is made over the web may not reach; see `allow_private` under [server]"
    )
}

/// The client connects only to what this returns, so a name cannot change its answer after the check.
impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.clone();
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let allowed: Vec<SocketAddr> = found.filter(|address| guard.allows(address.ip())).collect();
            if allowed.is_empty() {
                Err(refusal(name.as_str()).into())
            } else {
                Ok(Box::new(allowed.into_iter()) as Addrs)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_public_and_listed_addresses_are_allowed() {
        let guard = Guard(["10.1.0.0/16".parse().unwrap()].into());
        let private = "127.0.0.1 0.0.0.0 10.2.0.1 172.31.0.1 192.168.1.1 169.254.1.1 100.64.0.1 224.0.0.1 255.255.255.255 \
                       :: ::1 fe80::1 fd00::1 ::ffff:127.0.0.1 64:ff9b::7f00:1 2002:c0a8:101:: 2001::1";
        for address in private.split_whitespace() {
            assert!(!guard.allows(address.parse().unwrap()), "{address}");
        }
        for address in ["93.184.215.14", "172.32.0.1", "2606:4700::1", "10.1.2.3", "::ffff:10.1.2.3"] {
            assert!(guard.allows(address.parse().unwrap()), "{address}");
        }
        for disguised in ["http://2130706433/", "http://0x7f.1/", "http://[::ffff:7f00:1]/"] {
            assert!(guard.check(&disguised.parse().unwrap()).is_err(), "{disguised}");
        }
    }
}
