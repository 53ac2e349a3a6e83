//! Known kinds of file that are not read.

use std::io::Write;

use crate::harness::{gzip, ingest};

#[test]
fn each_is_refused_by_its_name() {
    let dbase = [
        &b"\x03\x7C\x01\x0D\x01\0\0\0A\0\x09\0"[..],
        &[0; 20],
        b"DAY\0\0\0\0\0\0\0\0D",
        &[0; 20],
        b"\r 20240113",
    ]
    .concat();
    let files: [(&[u8], &str); 11] = [
        (b"-- a dump\n\nCREATE TABLE t (day date, n int);\nINSERT INTO t VALUES ('2024-01-13', 1);\n", "an SQL dump"),
        (b"/* made\n   today */\nSET NAMES utf8;\ninsert into t values (1, 2);\n", "an SQL dump"),
        (b"--\n-- PostgreSQL database dump\n--\n\\restrict x\n", "an SQL dump"),
        (b"PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\n", "an SQL dump"),
        (&dbase, "a dBase table"),
        (b"%PDF-1.7\n", "a PDF file"),
        (b"\0\x01\0\0Standard Jet DB\0", "an Access database"),
        (b"ORC\x11\0\0\x0A\x06", "an ORC file"),
        (b"\x89HDF\r\n\x1A\n", "an HDF5 or netCDF-4 file"),
        (b"<stata_dta><header></header>", "a Stata file"),
        (b"OFXHEADER:100\nDATA:OFXSGML\n", "an OFX statement of version 1"),
    ];
    for (file, kind) in files {
        let words = format!("it is {kind}, which stampsift does not read");
        ingest(file, &[]).fails(1, &words);
        ingest(gzip(file), &[]).fails(1, &words);
    }
    let mut document = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    document
        .start_file(
            "word/document.xml",
            zip::write::SimpleFileOptions::default(),
        )
        .unwrap();
    document
        .write_all(b"<w><p>2024-01-13</p><p>2024-01-14</p></w>")
        .unwrap();
    ingest(document.finish().unwrap().into_inner(), &[]).fails(1, "a Word document");
}

#[test]
fn a_table_that_only_starts_like_one_is_read() {
    for first_name in [
        "Create Table Date",
        "ORCHARD",
        "GRIB date",
        "-- day",
        "set on",
        "insert into",
    ] {
        assert_eq!(
            ingest(format!("{first_name},n\n2024-01-13,1\n"), &[]).values(),
            ["2024-01-13"],
            "{first_name}"
        );
    }
    let named = ingest(
        "INSERT INTO t VALUES (1);\nINSERT INTO t VALUES (2);\n",
        &["--input-kind", "csv"],
    );
    assert!(named.ok().contains("VALUES (2)"));
}
