//! Beats as Open Sound Control 1.0 messages, over UDP.

use super::Announcement;
use crate::cli::console;
use ictus::{Error, Result};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

/// The address and the type tags of `time`, `position`, `bpm` and `confidence`. Each string ends in as many zeros, at
/// least one, as make it a multiple of four bytes.
const HEADER: &[u8] = b"/ictus/beat\0,fiff\0\0\0";

pub struct Sender {
    socket: UdpSocket,
    receiver: SocketAddr,
    has_warned: bool,
}

impl Sender {
    /// `receiver` is `HOST:PORT`.
    pub fn new(receiver: &str) -> Result<Self> {
        let refuse = |cause: &dyn std::fmt::Display| Error::invalid(format!("--osc {receiver}: {cause}"));
        let addresses = receiver.to_socket_addrs().map_err(|cause| refuse(&format!("{cause}; give HOST:PORT")))?;
        // A name such as `localhost` has both kinds of address, and most receivers listen on IPv4 alone.
        let receiver = addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| refuse(&"the host has no address"))?;
        if receiver.port() == 0 {
            return Err(refuse(&"nothing can listen on port 0"));
        }
        let own: IpAddr = match receiver.ip() {
            loopback if loopback.is_loopback() && loopback.is_ipv4() => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((own, 0)).map_err(|cause| refuse(&cause))?;
        // Lighting networks often use a broadcast address.
        socket.set_broadcast(receiver.is_ipv4()).map_err(|cause| refuse(&cause))?;
        Ok(Self { socket, receiver, has_warned: false })
    }

    /// A show goes on when its network drops out, so a failure is a warning, given once.
    pub fn send(&mut self, beat: &Announcement) {
        let arguments = [
            (beat.time as f32).to_be_bytes(),
            beat.position.unwrap_or(0).to_be_bytes(),
            (beat.bpm as f32).to_be_bytes(),
            (beat.confidence.unwrap_or(0.0) as f32).to_be_bytes(),
        ];
        if let Err(cause) = self.socket.send_to(&[HEADER, arguments.as_flattened()].concat(), self.receiver)
            && !std::mem::replace(&mut self.has_warned, true)
        {
            console::warn(format_args!("cannot send to {}: {cause}", self.receiver));
        }
    }
}
