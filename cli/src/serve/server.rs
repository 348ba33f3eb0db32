//! Listening, and stopping on a signal.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use axum::serve::ListenerExt;
use axum::{Router, middleware};
use tokio::net::TcpListener;
use tokio::sync::oneshot;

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
    #[command(flatten)]
    token: TokenArgs,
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
}

impl Server {
    pub(super) fn new(args: &ServerArgs) -> Result<Self, Error> {
        Ok(Self { address: args.listen, access: Access::new(args.listen, args.token.read()?)? })
    }

    /// Prints the bound address, and serves `routes` until SIGTERM or SIGINT.
    pub(super) async fn run(self, routes: Router, out: &mut impl Write) -> Result<(), Error> {
        // First, so that whoever has seen the address may send a signal.
        let signal = stop_signal().map_err(Error::failed("cannot handle signals"))?;
        let unbound = || Error::failed(format!("cannot listen on {}", self.address));
        let listener = TcpListener::bind(self.address).await.map_err(unbound())?;
        let address = listener.local_addr().map_err(unbound())?;
        // A closed standard output is no reason not to serve.
        let _ = writeln!(out, "listening on http://{address}").and_then(|()| out.flush());

        // Otherwise a small body waits for the acknowledgement of its headers.
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        let routes = routes.layer(middleware::from_fn_with_state(self.access, access::guard));
        let (stop, stopped) = oneshot::channel::<()>();
        let serving = axum::serve(listener, routes).with_graceful_shutdown(async {
            let _ = stopped.await;
        });
        let serving = tokio::spawn(serving.into_future());
        signal.await;
        drop(stop);
        let _ = tokio::time::timeout(GRACE, serving).await;
        Ok(())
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
