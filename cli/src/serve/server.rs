//! Listening, dropping idle clients, and stopping on a signal.

use std::io::{self, IoSlice, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::serve::Listener;
use axum::{Router, middleware};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Sleep, sleep};

use super::access::{self, Access};
use crate::api;
use crate::error::Error;
use crate::token::TokenArgs;

/// How long the responses in flight may take after a signal.
const GRACE: Duration = Duration::from_secs(3);

#[derive(Debug, clap::Args)]
pub(super) struct ServerArgs {
    /// The address and port; port 0 takes a free one. Any address but loopback needs a token
    #[arg(long, value_name = "ADDR")]
    #[arg(default_value = api::DEFAULT_ADDRESS, value_parser = parse_address)]
    listen: SocketAddr,
    /// How long a client may take to send a request's headers, or to read more of a response
    // Go's client drops an idle connection after 90 s. If we closed first, a PUT could be lost.
    #[arg(long, value_name = "TIME", default_value = "2m", value_parser = parse_timeout)]
    idle_timeout: Duration,
    #[command(flatten)]
    token: TokenArgs,
}

/// The upper bound keeps a deadline from overflowing.
pub(super) fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let allowed = Duration::from_millis(1)..=Duration::from_secs(24 * 60 * 60);
    (humantime::parse_duration(text).ok().filter(|timeout| allowed.contains(timeout)))
        .ok_or("expected a duration from 1ms to 24h, such as 30s")
}

fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let address = match text.strip_prefix("localhost:") {
        Some(port) => port.parse().ok().map(|port: u16| (Ipv4Addr::LOCALHOST, port).into()),
        None => text.parse().ok(),
    };
    address.ok_or("expected an IP address and a port, such as 127.0.0.1:7171")
}

/// An address that has passed the token rule, and is not bound yet.
pub(super) struct Server {
    address: SocketAddr,
    access: Access,
    idle_timeout: Duration,
}

impl Server {
    pub(super) fn new(args: &ServerArgs) -> Result<Self, Error> {
        let access = Access::new(args.listen, args.token.read()?)?;
        Ok(Self { address: args.listen, access, idle_timeout: args.idle_timeout })
    }

    /// Prints the bound address, and serves `routes` until SIGTERM or SIGINT.
    pub(super) async fn run(self, routes: Router, out: &mut impl Write) -> Result<(), Error> {
        // First, so that whoever has seen the address may send a signal.
        let mut signal = pin!(stop_signal().map_err(Error::failed("cannot handle signals"))?);
        let unbound = || Error::failed(format!("cannot listen on {}", self.address));
        let mut listener = TcpListener::bind(self.address).await.map_err(unbound())?;
        let address = listener.local_addr().map_err(unbound())?;
        // A closed standard output is no reason not to serve.
        let _ = writeln!(out, "listening on http://{address}").and_then(|()| out.flush());

        let routes = routes.layer(middleware::from_fn_with_state(self.access, access::guard));
        let service = TowerToHyperService::new(routes);
        // `axum::serve` cannot time out a request's headers.
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(self.idle_timeout);
        let connections = GracefulShutdown::new();
        loop {
            let (stream, _) = tokio::select! {
                // This `accept` waits out errors, such as a lack of file descriptors.
                accepted = Listener::accept(&mut listener) => accepted,
                () = &mut signal => break,
            };
            let client = TokioIo::new(Client::new(stream, self.idle_timeout));
            tokio::spawn(connections.watch(http.serve_connection(client, service.clone())));
        }
        drop(listener);
        let _ = tokio::time::timeout(GRACE, connections.shutdown()).await;
        Ok(())
    }
}

/// A connection whose writes fail once the peer has stopped reading. Such a peer would otherwise
/// hold a file open for good, and with it the disk space of an evicted entry.
struct Client {
    stream: TcpStream,
    timeout: Duration,
    stall: Option<Pin<Box<Sleep>>>,
}

impl Client {
    fn new(stream: TcpStream, timeout: Duration) -> Self {
        // Otherwise a small body waits for the acknowledgement of its headers.
        let _ = stream.set_nodelay(true);
        Self { stream, timeout, stall: None }
    }
}

impl AsyncRead for Client {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Client {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let Self { stream, timeout, stall } = self.get_mut();
        if let Poll::Ready(written) = Pin::new(stream).poll_write_vectored(cx, slices) {
            *stall = None;
            return Poll::Ready(written);
        }
        ready!(stall.get_or_insert_with(|| Box::pin(sleep(*timeout))).as_mut().poll(cx));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(windows)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}
