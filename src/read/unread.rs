//! Known kinds of file that are not read. Each is refused by its name, so that none is taken for text.

use super::archive::Member;
use super::packing::Packing;
use crate::base::error::{Error, Result};

const EXPORT: &str = "export the table as CSV or Parquet";
const UNPACK: &str = "unpack it first";

/// A kind that some bytes at a fixed place give away.
struct Signature {
    at: usize,
    bytes: &'static [u8],
    kind: &'static str,
    help: &'static str,
}

const fn starting(bytes: &'static [u8], kind: &'static str, help: &'static str) -> Signature {
    Signature {
        at: 0,
        bytes,
        kind,
        help,
    }
}

const fn having(at: usize, bytes: &'static [u8], kind: &'static str) -> Signature {
    Signature {
        at,
        bytes,
        kind,
        help: EXPORT,
    }
}

const SIGNATURES: &[Signature] = &[
    starting(b"7z\xBC\xAF", "a 7z archive", UNPACK),
    starting(b"Rar!\x1A\x07", "a RAR archive", UNPACK),
    starting(b"\x04\x22\x4D\x18", "compressed with LZ4", UNPACK),
    starting(b"\xFF\x06\0\0sNaPpY", "compressed with Snappy", UNPACK),
    starting(b"\x1F\x9D", "packed by Unix compress", UNPACK),
    starting(b"%PDF-", "a PDF file", "export the table as CSV"),
    starting(b"{\\rtf1", "an RTF document", "export the table as CSV"),
    starting(b"\x89PNG", "a PNG picture", "ask for the table as CSV"),
    starting(
        b"\xFF\xD8\xFF",
        "a JPEG picture",
        "ask for the table as CSV",
    ),
    starting(
        b"PGDMP\x01",
        "a PostgreSQL dump",
        "restore it, and export the table as CSV",
    ),
    starting(
        b"\x37\x7F\x06\x82",
        "SQLite's write-ahead log",
        "give the database that it lies beside",
    ),
    starting(
        b"\x37\x7F\x06\x83",
        "SQLite's write-ahead log",
        "give the database that it lies beside",
    ),
    starting(
        b"** This file contains an SQLite 2",
        "a database of SQLite 2",
        EXPORT,
    ),
    starting(b"\x89HDF\r\n", "an HDF5 or netCDF-4 file", EXPORT),
    starting(b"CDF\x01", "a netCDF file", EXPORT),
    starting(b"CDF\x02", "a netCDF file", EXPORT),
    starting(
        b"FEA1\0",
        "a Feather file of version 1",
        "save it as Feather version 2, which is Arrow",
    ),
    starting(b"\x93NUMPY", "a NumPy array", EXPORT),
    starting(b"\x80\x04\x95", "a Python pickle", EXPORT),
    starting(b"\x80\x05\x95", "a Python pickle", EXPORT),
    starting(b"MATLAB 5.0 MAT-file", "a MATLAB file", EXPORT),
    starting(b"MATLAB 7.3 MAT-file", "a MATLAB file", EXPORT),
    starting(b"$FL2@(#)", "an SPSS file", EXPORT),
    starting(b"$FL3@(#)", "an SPSS file", EXPORT),
    starting(b"<stata_dta>", "a Stata file", EXPORT),
    starting(b"HEADER RECORD*******LIB", "a SAS transport file", EXPORT),
    starting(b"RDX2\n", "an R data file", EXPORT),
    starting(b"RDX3\n", "an R data file", EXPORT),
    starting(b"X\n\0\0\0", "an R data file", EXPORT),
    starting(
        b"ElfFile\0",
        "a Windows event log",
        "save it as XML or CSV in the Event Viewer",
    ),
    starting(
        b"LPKSHHRH",
        "a systemd journal",
        "export it with journalctl -o json",
    ),
    starting(b"\xD4\xC3\xB2\xA1", "a packet capture", EXPORT),
    starting(b"\xA1\xB2\xC3\xD4", "a packet capture", EXPORT),
    starting(b"\0\0\x27\x0A", "a shapefile", EXPORT),
    starting(
        b"bplist0",
        "a binary property list",
        "convert it to XML or JSON with plutil",
    ),
    starting(
        b"BEGIN:VCALENDAR",
        "an iCalendar file",
        "export the events as CSV",
    ),
    starting(
        b"OFXHEADER:",
        "an OFX statement of version 1",
        "download it as OFX version 2, which is XML, or as CSV",
    ),
    starting(b"!Type:", "a QIF statement", "download it as CSV"),
    starting(b"ID;PWXL", "a SYLK sheet", "save it as xlsx or CSV"),
    starting(
        b"MIME-Version:",
        "a web archive or a mail",
        "save the table as xlsx, HTML or CSV",
    ),
    having(4, b"Standard Jet DB", "an Access database"),
    having(4, b"Standard ACE DB", "an Access database"),
    having(8, b"\x4D\x3C\x2B\x1A", "a packet capture"),
    having(12, b"\xC2\xEA\x81\x60\xB3\x14\x11\xCF", "a SAS file"),
];

/// Signatures that are letters, and so count only among bytes that are no text.
const AMONG_BINARY: &[Signature] = &[
    starting(b"PARE", "encrypted Parquet", "decrypt it first"),
    starting(b"ORC", "an ORC file", EXPORT),
    starting(b"GRIB", "a GRIB file", EXPORT),
    having(8, b"DUCK", "a DuckDB database"),
    having(8, b".FIT", "a FIT file"),
];

fn refusal(kind: &str, help: &str) -> Error {
    Error::bad_input(format!("it is {kind}, which stampsift does not read")).with_help(help)
}

/// `start` is the input's first bytes, after one layer of compression.
pub fn refuse_by_start(start: &[u8]) -> Result<()> {
    let text = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start);
    let fits = |signature: &&Signature| {
        text.get(signature.at..)
            .is_some_and(|rest| rest.starts_with(signature.bytes))
    };
    let found = SIGNATURES
        .iter()
        .find(fits)
        .or_else(|| AMONG_BINARY.iter().find(fits).filter(|_| is_no_text(text)));
    if let Some(signature) = found {
        return Err(refusal(signature.kind, signature.help));
    }
    if Packing::of(start).is_some() {
        return Err(refusal("compressed twice", UNPACK));
    }
    if is_dbase(start) {
        return Err(refusal("a dBase table", EXPORT));
    }
    if is_sql_dump(text) {
        Err(refusal(
            "an SQL dump",
            "restore it, and export the table as CSV; an SQLite database is read as it is",
        ))
    } else {
        Ok(())
    }
}

/// Documents that are zip files, and would else be read as folders.
pub fn refuse_by_members(members: &[Member]) -> Result<()> {
    const PARTS: [(&str, &str); 3] = [
        ("word/document.xml", "a Word document"),
        ("ppt/presentation.xml", "a PowerPoint presentation"),
        ("Index/Document.iwa", "a document of Numbers or Pages"),
    ];
    match PARTS
        .iter()
        .find(|(part, _)| members.iter().any(|member| member.name == *part))
    {
        Some((_, kind)) => Err(refusal(kind, "save the table as xlsx or CSV")),
        None => Ok(()),
    }
}

/// A table in a legacy code page may start with a word such as PARENT.
fn is_no_text(start: &[u8]) -> bool {
    let is_header = start.iter().skip(4).take(2).all(u8::is_ascii_alphabetic);
    let is_broken = |error: std::str::Utf8Error| error.error_len().is_some();
    let has_controls = start.iter().any(|byte| matches!(byte, 0 | 2..=8));
    has_controls
        || start.starts_with(b"PARE")
            && !is_header
            && std::str::from_utf8(start).is_err_and(is_broken)
}

/// It starts with a version, the date of its last change, and at byte 32 the name and type of its first field.
fn is_dbase(start: &[u8]) -> bool {
    let [
        0x03..=0x05 | 0x30..=0x32 | 0x43 | 0x63 | 0x83 | 0x8B | 0xCB | 0xE5 | 0xF5 | 0xFB,
        _,
        1..=12,
        1..=31,
        ..,
    ] = start
    else {
        return false;
    };
    let has_field = start
        .get(42..44)
        .is_some_and(|field| field[0] == 0 && field[1].is_ascii_uppercase());
    has_field && start[..32].contains(&0)
}

/// Below any comments it starts with a statement, or a comment names the program that dumped it.
fn is_sql_dump(start: &[u8]) -> bool {
    const DUMPERS: [&str; 4] = [
        "-- mysql dump",
        "-- mariadb dump",
        "-- postgresql database",
        "-- phpmyadmin sql",
    ];
    const STATEMENTS: [&str; 8] = [
        "create table ",
        "create database ",
        "create schema ",
        "drop table ",
        "drop database ",
        "insert into ",
        "pragma foreign_keys",
        "/*!4",
    ];
    /// These are also words, so they count only with a semicolon at the line's end, and another statement after them.
    const OPENINGS: [&str; 5] = ["set ", "use ", "begin", "start transaction", "commit"];
    // PERF: nearly all files are ruled out by their first byte.
    if !start
        .trim_ascii_start()
        .first()
        .is_some_and(|first| b"-/#cdipsub".contains(&first.to_ascii_lowercase()))
    {
        return false;
    }
    let starts_with = |line: &[u8], words: &[&str]| {
        let is_start = |word: &&str| {
            line.get(..word.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
        };
        words.iter().any(is_start)
    };
    let mut is_in_comment = false;
    for line in start.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii) {
        if starts_with(line, &DUMPERS) {
            return true;
        }
        if !is_in_comment && starts_with(line, &STATEMENTS) {
            // `Create Table Date,Owner` is a header.
            let first_mark = line.iter().find(|byte| b",\t(;=".contains(byte));
            return !matches!(first_mark, Some(b',' | b'\t'));
        }
        let is_comment = is_in_comment || starts_with(line, &["--", "#", "/*"]);
        is_in_comment = (is_in_comment || line.starts_with(b"/*")) && !line.ends_with(b"*/");
        let is_opening = starts_with(line, &OPENINGS) && line.ends_with(b";");
        if !line.is_empty() && !is_comment && !is_opening {
            return false;
        }
    }
    false
}
