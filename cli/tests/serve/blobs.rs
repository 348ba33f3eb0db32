//! The protocol of `serve blobs`.

use std::io::{Read, Write};
use std::net::Shutdown;

use crate::blobs_support::*;
use crate::support::{Server, Site, content, refusal};

#[test]
fn what_is_put_comes_back_at_every_size() {
    let site = Site::new();
    let server = serve(&site, "");
    let lengths = [0, 1, 1024, 1025, 1026, (128 << 10) - 1, 128 << 10, (128 << 10) + 1, 3 << 20];
    let bodies = lengths.into_iter().flat_map(|length| [content(1, length), compressible(length)]);
    for (action, body) in (0..).zip(bodies) {
        put(&server, action, &body);
        for (method, expected) in [("GET", &body[..]), ("HEAD", &[])] {
            let reply = server.send(&format!("{method} /action/{}", id(action)), &[WANT], "");
            assert_eq!(reply.status, 200);
            assert_eq!(reply.header("content-type"), "application/octet-stream");
            assert_eq!(reply.header("go-output-id"), id(!action));
            assert_eq!(reply.header("content-length"), body.len().to_string());
            assert_eq!(reply.header("content-encoding"), "");
            assert!(reply.body == expected, "{method} of {} bytes", body.len());
        }
    }
}

#[test]
fn a_compressed_blob_passes_through_to_a_client_that_takes_lz4() {
    let site = Site::new();
    let server = serve(&site, "");
    let half_random = [compressible(1 << 20), content(1, 1 << 20)].concat();
    for (action, body) in [(1, compressible(5000)), (2, half_random)] {
        put(&server, action, &body);
        let target = format!("/action/{}", id(action));
        for accepts in [LZ4, "Accept-Encoding: gzip, LZ4;q=0.5"] {
            let reply = server.get(&target, &[WANT, accepts]);
            let head = server.send(&format!("HEAD {target}"), &[WANT, accepts], "");
            for (name, value) in [
                ("content-type", "application/octet-stream".to_owned()),
                ("content-encoding", "lz4".to_owned()),
                ("content-length", reply.body.len().to_string()),
                ("x-uncompressed-length", body.len().to_string()),
                ("go-output-id", id(!action)),
            ] {
                assert_eq!([reply.header(name), head.header(name)], [&value; 2]);
            }
            let mut plain = Vec::new();
            lz4_flex::frame::FrameDecoder::new(&reply.body[..]).read_to_end(&mut plain).unwrap();
            assert!(plain == body && reply.body.len() < body.len() && head.body.is_empty());
        }
        for refuses in ["gzip", "lz4x", "lz4; q=0"] {
            let reply = server.get(&target, &[WANT, &format!("Accept-Encoding: {refuses}")]);
            assert!(reply.header("content-encoding").is_empty() && reply.body == body);
        }
    }

    put(&server, 3, b"inline");
    let reply = server.get(&format!("/action/{}", id(3)), &[WANT, LZ4]);
    assert_eq!((reply.header("content-encoding"), &*reply.text()), ("", "inline"));
}

#[test]
fn the_first_put_of_an_action_wins() {
    let site = Site::new();
    let server = serve(&site, "");
    put(&server, 1, b"first");
    assert_eq!(server.send(&format!("PUT /{}/abcd", id(1)), &[], "second").status, 204);
    put(&server, 1, &content(1, 1 << 20));
    assert_holds(&server, 1, b"first");
    assert!(files(&site).is_empty());
}

#[test]
fn an_output_id_is_kept_whatever_its_length_and_whether_or_not_it_is_the_hash() {
    let site = Site::new();
    let server = serve(&site, "");
    let hash_of_abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    for id in ["00ff", "000000", hash_of_abc, &"9a".repeat(500)] {
        assert_eq!(server.send(&format!("PUT /{id}/{id}"), &[], "abc").status, 204);
        let reply = server.get(&format!("/action/{id}"), &[WANT]);
        assert_eq!((reply.header("go-output-id"), &*reply.text()), (id, "abc"));
    }
}

#[test]
fn a_wrong_request_gets_the_protocols_own_error() {
    let site = Site::new();
    let server = serve(&site, "");
    let check = |request: &str, headers: &[&str], status, text: &str| {
        let reply = server.send(request, headers, "");
        assert_eq!((reply.status, reply.text()), (status, format!("{text}\n")), "{request}");
        assert_eq!(reply.header("content-type"), "text/plain; charset=utf-8");
        assert_eq!(reply.header("content-length"), (text.len() + 1).to_string());
    };
    let too_long = "ab".repeat(501);
    for bad in ["", "ab", "abcde", "ABCD", "wxyz", "%61bcd", "abcd/", "abcd?", "abcd?a", &too_long]
    {
        check(&format!("GET /action/{bad}"), &[WANT], 400, "bad request");
        check(&format!("GET /action/{bad}"), &[], 400, "bad request");
        check(&format!("PUT /{bad}/abcd"), &[], 400, "bad URI");
        check(&format!("PUT /abcd/{bad}"), &[], 400, "bad URI");
    }
    for target in ["/", "/abcd", "/action/abcd", "/stats", "/usage"] {
        check(&format!("PUT {target}"), &[], 400, "bad URI");
    }
    for headers in [&[][..], &["Want-Object: 0"], &["Want-Object: true"]] {
        check("GET /action/abcd", headers, 400, "bad request: missing Want-Object header");
    }
    for target in ["/action/abcd", "/", "/action", "/output/abcd", "/abcd/abcd"] {
        check(&format!("GET {target}"), &[WANT], 404, "not found");
    }
    for request in ["POST /abcd/abcd", "DELETE /action/abcd", "OPTIONS *", "POST /stats"] {
        check(request, &[WANT], 400, "bad method");
    }
    let reply = server.send("HEAD /action/abcd", &[WANT], "");
    assert_eq!((reply.status, reply.body.len()), (404, 0));
    assert_eq!(server.stat("entries"), 0);
}

#[test]
fn a_put_must_state_its_length_and_keep_to_it() {
    let site = Site::new();
    let server = serve(&site, "");
    let chunked = "Transfer-Encoding: chunked";
    for headers in [&[chunked][..], &["Content-Length: 3", chunked], &[]] {
        let mut stream = begin(&server, "PUT /abcd/abcd", headers);
        assert_eq!(answer(&mut stream), (400, "missing Content-Length\n".to_owned()));
    }
    for length in [10, 1 << 20] {
        let mut stream = begin_put(&server, 1, length + 1);
        stream.write_all(&content(1, length)).unwrap();
        stream.shutdown(Shutdown::Write).unwrap();
        assert_eq!(answer(&mut stream), (500, "the body is cut short\n".to_owned()));
    }
    assert_eq!((server.stat("entries"), files(&site).len()), (0, 0));
}

#[test]
fn a_body_beyond_either_limit_is_refused() {
    for (args, name) in
        [("--max-body-size 1MiB", "--max-body-size"), ("--capacity 1MiB", "the capacity")]
    {
        let site = Site::new();
        let server = serve(&site, args);
        put(&server, 1, &compressible(1 << 20));
        // The second overfills the sockets' buffers, so the server must read on to be heard.
        for length in [(1 << 20) + 1, 16 << 20] {
            let cause = format!("too large: {length} bytes, but {name} is 1048576\n");
            assert_eq!(try_put(&server, 2, &vec![0; length]), (413, cause));
        }
        let asks = ["Content-Length: 2000000", "Expect: 100-continue"];
        assert_eq!(answer(&mut begin(&server, "PUT /abcd/abcd", &asks)).0, 413);
        assert_eq!(server.stat("entries"), 1);
    }
}

/// Go's client sends these headers and no others, and reuses its connection.
#[test]
fn go_cachers_requests_pass_the_guard_on_one_connection() {
    let site = Site::new();
    site.write("token", "sesame");
    for (action, args, token) in
        [(1, "", ""), (2, "--token-file token", "Authorization: Bearer sesame\r\n")]
    {
        let server = serve(&site, args);
        let (action, port) = (id(action), server.address.port());
        let common = format!(
            "HTTP/1.1\r\nHost: localhost:{port}\r\nUser-Agent: Go-http-client/1.1\r\n{token}"
        );
        let get = format!("GET /action/{action} {common}{LZ4}\r\n{WANT}\r\n\r\n");
        let put = format!(
            "PUT /{action}/abcd {common}Content-Length: 2\r\nAccept-Encoding: gzip\r\n\r\ngo"
        );
        let mut stream = connect(&server);
        for (request, status, text) in
            [(&get, 404, "not found\n"), (&put, 204, ""), (&put, 204, ""), (&get, 200, "go")]
        {
            stream.write_all(request.as_bytes()).unwrap();
            assert_eq!(answer(&mut stream), (status, text.to_owned()));
        }
    }
}

#[test]
fn the_access_rules_cover_every_route() {
    let routes = ["PUT /abcd/abcd", "GET /action/abcd", "GET /stats", "POST /usage", "PATCH /"];
    let site = Site::new();
    let server = Server::start(command(&site, "").env("TIDECACHE_TOKEN", "sesame"));
    for route in routes {
        assert_eq!(server.send(route, &[WANT], "").status, 401);
        let reply = server.send(route, &[WANT, "Authorization: Bearer other"], "");
        assert_eq!(reply.status, 401);
    }
    drop(server);

    let server = serve(&site, "");
    for route in routes {
        for header in ["Origin: https://site.example", "Host: site.example"] {
            assert_eq!(server.send(route, &[WANT, header], "").status, 403);
        }
    }
    assert_eq!(server.stat("entries"), 0);
    // The directory is in use, so nothing is bound even if the rule is broken.
    assert!(refusal(command(&site, "--listen 0.0.0.0:0"), 2).contains("needs a bearer token"));
}
