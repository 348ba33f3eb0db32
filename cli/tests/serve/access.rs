use crate::support::{Server, Site, refusal};

const ROUTES: [&str; 9] = [
    "GET /objects/a",
    "GET /stats",
    "GET /metrics",
    "GET /usage",
    "PUT /capacity",
    "POST /clear",
    "GET /warmups",
    "POST /warmups",
    "DELETE /warmups/1",
];

/// The origin is checked between the token rule and the bind, so with a wrong origin nothing is
/// bound, even if the rule is broken.
#[test]
fn an_address_beyond_loopback_needs_a_token() {
    let site = Site::new();
    for address in ["0.0.0.0:0", "[::]:0", "192.0.2.1:0"] {
        let command = || site.command(&format!("--origin none --listen {address}"));
        assert!(refusal(command(), 2).contains("needs a bearer token"));

        let mut with_token = command();
        with_token.env("TIDECACHE_TOKEN", "sesame");
        assert!(refusal(with_token, 2).contains("--origin none"));

        let mut with_empty_token = command();
        with_empty_token.env("TIDECACHE_TOKEN", " ");
        assert!(refusal(with_empty_token, 2).contains("TIDECACHE_TOKEN: a token is"));
    }
}

#[test]
fn a_token_guards_every_route() {
    let site = Site::new();
    site.write("token", "\u{feff}sesame\r\n");
    let server = Server::start(site.command("--token-file token").env("TIDECACHE_TOKEN", "other"));
    for route in ROUTES {
        assert_eq!(server.send(route, &[], "").header("www-authenticate"), "Bearer");
        for wrong in ["Bearer sesam", "Bearer sesame2", "Bearer other", "Bearer", "Basic sesame"] {
            assert_eq!(server.send(route, &[&format!("Authorization: {wrong}")], "").status, 401);
        }
    }
    let headers = ["Authorization: bearer sesame", "Host: cache.example"];
    assert_eq!(server.get("/stats", &headers).status, 200);
}

#[test]
fn a_web_page_cannot_use_a_server_without_a_token() {
    let site = Site::new();
    let server = site.serve("");
    for route in ROUTES {
        for header in [
            "Origin: https://site.example",
            "Origin: http://localhost:3000",
            "Origin: null",
            "Host: site.example:7171",
            "Host: 127.0.0.1.site.example",
        ] {
            assert_eq!(server.send(route, &[header], "").status, 403, "{route} {header}");
        }
    }
    // An image or a link sends no `Origin`, but can only GET.
    assert_eq!(server.get("/clear", &[]).status, 405);
    for host in ["Host: localhost:1", "Host: 127.0.0.1", "Host: [::1]:7171"] {
        assert_eq!(server.send("POST /clear", &[host], "").status, 204);
    }
}
