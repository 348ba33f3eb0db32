use crate::support::{gzip, keys, read};

const CSV: &str = "key,size\ncafé,10\n7,20\ncafé,10\n";

/// The same text as other programs save it.
fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    };
    let marked = format!("\u{feff}{text}");
    vec![
        ("BOM", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE, no BOM", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE, no BOM", utf16(text, u16::to_be_bytes)),
        ("UTF-16 in gzip", gzip(&utf16(&marked, u16::to_le_bytes))),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(text).0.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("blank lines", text.replace('\n', "\n \n\n").into()),
        ("trailing space", text.replace('\n', " \t\n").into()),
        ("no last line end", text.trim_end().into()),
        ("DOS end of file", format!("{text}\x1a").into()),
        ("joined", [text, &marked].concat().into()),
    ]
}

#[test]
fn every_text_format_survives_every_way_of_saving() {
    let long = "naïve\n12345\n".repeat(20_000);
    for text in [CSV, "café\n7\ncafé\n", "1 2 0 0\n7 1 0 1\n", "1 café 5\n2 7 6\n", &long] {
        let clean = read(text);
        for (how, bytes) in savings(text) {
            let copies = if how == "joined" { 2 } else { 1 };
            let expected = clean.iter().cycle().take(clean.len() * copies);
            assert!(read(bytes).iter().eq(expected), "{how}: {text:.30}");
        }
    }
}

#[test]
fn csv_dialects_agree() {
    for text in [
        "key;size\ncafé;10\n7;20\ncafé;10\n",
        "key\tsize\ncafé\t10\n7\t20\ncafé\t10\n",
        "sep=;\nkey;size\ncafé;10,0\n7;20,0\ncafé;10,0\n",
        " Size , KEY \n 10 , café \n20.0,7\n10,café\n",
        "Requests, by key; March\n,\nkey,size\ncafé,10\n,\n7,20\ncafé,10\n,\n",
        "\"key\",\"size\"\n\"café\",\"10\"\n \"7\" , \"20\"\n\"café\",10\n",
        "key,size\ncafé,1e+01\n7,2.0E1\ncafé,10\n",
        ",key,size,\n0,café,10,\n1,7,20\n2,café,10,,\n",
        "# key,note,size\ncafé,\"a,\n\nb\",10\n7,5\" disk,20\ncafé,,10\n",
    ] {
        assert_eq!(read(text), read(CSV), "{text}");
    }
}

#[test]
fn a_single_column_may_have_a_header_a_title_and_quotes() {
    for text in ["Key\n1\n2\n", "Monday's requests\n\nkey\n1\n2\n", "\"1\"\n\"2\"\n"] {
        assert_eq!(read(text), keys([1, 2]), "{text}");
    }
}
