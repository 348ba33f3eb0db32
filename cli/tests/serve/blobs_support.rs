use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use crate::support::{Reply, Server, Site, tidecache};

pub(crate) const WANT: &str = "Want-Object: 1";
pub(crate) const LZ4: &str = "Accept-Encoding: lz4";

/// `serve blobs` with `args`, and a default for each flag that they lack.
pub(crate) fn command(site: &Site, args: &str) -> Command {
    let mut command = tidecache();
    command.current_dir(site.path("")).args(["serve", "blobs", "--dir", "cache"]);
    command.args(args.split_whitespace());
    if !args.contains("--capacity") && !args.contains("--config") {
        command.args(["--capacity", "64MiB"]);
    }
    for (flag, default) in [("--listen", "127.0.0.1:0"), ("--shards", "16")] {
        if !args.contains(flag) {
            command.args([flag, default]);
        }
    }
    command
}

pub(crate) fn serve(site: &Site, args: &str) -> Server {
    Server::start(&mut command(site, args))
}

/// An ID as long as Go's.
pub(crate) fn id(number: u64) -> String {
    format!("{number:064x}")
}

pub(crate) fn compressible(length: usize) -> Vec<u8> {
    b"package main\n".iter().copied().cycle().take(length).collect()
}

/// Sends a request's head with just these headers, and leaves the body to the caller.
pub(crate) fn begin(server: &Server, request: &str, headers: &[&str]) -> TcpStream {
    let mut stream = connect(server);
    let headers: String = headers.iter().flat_map(|header| [header, "\r\n"]).collect();
    let head = format!("{request} HTTP/1.1\r\nHost: {}\r\n{headers}\r\n", server.address);
    stream.write_all(head.as_bytes()).unwrap();
    stream
}

pub(crate) fn connect(server: &Server) -> TcpStream {
    let stream = TcpStream::connect(server.address).unwrap();
    stream.set_nodelay(true).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    stream
}

pub(crate) fn begin_put(server: &Server, action: u64, length: usize) -> TcpStream {
    let request = format!("PUT /{}/{}", id(action), id(!action));
    begin(server, &request, &[&format!("Content-Length: {length}")])
}

/// The next response's status and `Content-Length`.
pub(crate) fn read_head(stream: &mut TcpStream) -> (u16, usize) {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        let mut byte = [0];
        stream.read_exact(&mut byte).unwrap();
        head.push(byte[0].into());
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
    (head[9..12].parse().unwrap(), length.map_or(0, |length| length.parse().unwrap()))
}

/// The next response's status and text.
pub(crate) fn answer(stream: &mut TcpStream) -> (u16, String) {
    let (status, length) = read_head(stream);
    let mut body = vec![0; length];
    stream.read_exact(&mut body).unwrap();
    (status, String::from_utf8(body).unwrap())
}

/// Sends the whole body before it reads, as a simple client does.
pub(crate) fn try_put(server: &Server, action: u64, body: &[u8]) -> (u16, String) {
    let mut stream = begin_put(server, action, body.len());
    stream.write_all(body).unwrap();
    answer(&mut stream)
}

#[track_caller]
pub(crate) fn put(server: &Server, action: u64, body: &[u8]) {
    assert_eq!(try_put(server, action, body), (204, String::new()));
}

pub(crate) fn get(server: &Server, action: u64) -> Reply {
    server.get(&format!("/action/{}", id(action)), &[WANT])
}

#[track_caller]
pub(crate) fn assert_holds(server: &Server, action: u64, body: &[u8]) {
    let reply = get(server, action);
    assert_eq!((reply.status, reply.header("go-output-id")), (200, &*id(!action)));
    assert!(reply.body == body, "wrong bytes for action {action}");
}

/// The files of blobs and of uploads.
pub(crate) fn files(site: &Site) -> Vec<PathBuf> {
    let (mut files, mut pending) = (vec![], vec![site.path("cache/blobs"), site.path("cache/tmp")]);
    while let Some(path) = pending.pop() {
        match fs::read_dir(&path) {
            Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) if path.is_file() => files.push(path),
            Err(_) => {}
        }
    }
    files
}

#[track_caller]
pub(crate) fn metric(server: &Server, name: &str) -> f64 {
    let text = server.get("/metrics", &[]).text();
    let name = format!("tidecache_{name}");
    let line = text.lines().find(|line| line.split(['{', ' ']).next() == Some(&name));
    let line = line.unwrap_or_else(|| panic!("no {name} in:\n{text}"));
    line.rsplit(' ').next().unwrap().parse().unwrap()
}
