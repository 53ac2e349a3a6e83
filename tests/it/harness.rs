//! Runs the command in a folder of its own.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;

use stampsift::arrow_array::{ArrayRef, RecordBatch, StringArray};

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Folder {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The host's zone and locale are set to something odd, as results must not depend on them.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_stampsift"));
        command
            .args(arguments)
            .current_dir(self.0.path())
            .env("TZ", "Pacific/Chatham")
            .env("TZDIR", "/nowhere")
            .env("LC_ALL", "tr_TR");
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.pipe(b"", arguments)
    }

    pub fn pipe(&self, input: &[u8], arguments: &[&str]) -> Ran {
        let mut child = self.command(arguments).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            status: output.status.code().unwrap(),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(&self) -> &str {
        assert_eq!(self.status, 0, "{}", self.err);
        &self.out
    }

    /// The first column of CSV output, without its header or any `.000Z` and midnight.
    #[track_caller]
    pub fn values(&self) -> Vec<String> {
        self.values_at(0)
    }

    #[track_caller]
    pub fn values_at(&self, position: usize) -> Vec<String> {
        let mut reader = csv::Reader::from_reader(self.ok().as_bytes());
        reader
            .records()
            .map(|record| {
                record.unwrap()[position]
                    .replace(".000Z", "")
                    .replace("T00:00:00", "")
            })
            .collect()
    }

    pub fn warnings(&self) -> Vec<&str> {
        self.err
            .lines()
            .filter(|line| line.starts_with("warning: "))
            .collect()
    }

    pub fn warning_codes(&self) -> Vec<&str> {
        let lines = self.warnings().into_iter();
        lines
            .map(|line| line.rsplit_once('[').unwrap().1.trim_end_matches(']'))
            .collect()
    }

    /// The rows of CSV output on one line, parted by ` | `, without any `:00.000Z`.
    #[track_caller]
    pub fn rows(&self) -> String {
        Vec::from_iter(self.ok().replace(":00.000Z", "").lines().skip(1)).join(" | ")
    }

    /// The header and the rows of CSV output on one line, parted by ` | `, without any `:00.000Z` or midnight.
    #[track_caller]
    pub fn table(&self) -> String {
        let text = self.ok().replace(":00.000Z", "").replace("T00:00", "");
        Vec::from_iter(text.lines()).join(" | ")
    }

    #[track_caller]
    pub fn warns(&self, words: &str) -> &Ran {
        assert!(
            self.warnings().iter().any(|line| line.contains(words)),
            "no warning with {words:?} in {}",
            self.err
        );
        self
    }

    #[track_caller]
    pub fn notes(&self, words: &str) -> &Ran {
        let is_it = |line: &str| line.starts_with("note: ") && line.contains(words);
        assert!(
            self.err.lines().any(is_it),
            "no note with {words:?} in {}",
            self.err
        );
        self
    }

    #[track_caller]
    pub fn is_quiet(&self) -> &Ran {
        assert_eq!(self.warnings(), [""; 0]);
        self
    }

    #[track_caller]
    pub fn fails(&self, status: i32, words: &str) -> &Ran {
        assert!(
            self.status == status && self.err.contains(words) && self.out.is_empty(),
            "wanted {status} and {words:?}: {self:?}"
        );
        self
    }
}

/// Converts one file to CSV on standard output.
pub fn ingest(content: impl AsRef<[u8]>, flags: &[&str]) -> Ran {
    Folder::new()
        .with("in.csv", content)
        .run(&[&["ingest", "in.csv", "-o", "-"], flags].concat())
}

/// The report of `detect`.
#[track_caller]
pub fn report_of(content: impl AsRef<[u8]>, flags: &[&str]) -> serde_json::Value {
    let ran = Folder::new()
        .with("in.csv", content)
        .run(&[&["detect", "in.csv", "--json"], flags].concat());
    serde_json::from_str(ran.ok()).unwrap()
}

/// The report's settings must give the same table.
#[track_caller]
pub fn check_replay(content: impl AsRef<[u8]>, flags: &[&str]) {
    let config = report_of(&content, flags)["config"].to_string();
    let folder = Folder::new()
        .with("in.csv", &content)
        .with("config.json", config);
    let again = folder.run(&["ingest", "in.csv", "-o", "-", "--config", "config.json"]);
    assert_eq!(again.ok(), ingest(content, flags).ok());
}

/// The texts for the numbers below `count`, one after the other.
pub fn repeated(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

/// Each case is a file with ` | ` for its line ends, the [`Ran::rows`] that it gives, and the codes of its warnings.
#[track_caller]
pub fn check_cases(flags: &[&str], cases: &[(&str, &str, &[&str])]) {
    for (file, rows, codes) in cases {
        let ran = ingest(file.replace(" | ", "\n") + "\n", flags);
        assert_eq!(
            (&*ran.rows(), &*ran.warning_codes()),
            (*rows, *codes),
            "{file}\n{}",
            ran.err
        );
    }
}

/// A file of one column under `header`, and a second that numbers the rows.
pub fn table(header: &str, values: &[&str]) -> String {
    let rows = values
        .iter()
        .zip(1..)
        .map(|(value, number)| format!("\"{value}\",{number}\n"));
    format!("{header},n\n{}", rows.collect::<String>())
}

pub fn column(header: &str, values: &[&str], flags: &[&str]) -> Ran {
    ingest(table(header, values), flags)
}

pub fn batch<T: AsRef<str>>(name: &str, values: impl IntoIterator<Item = T>) -> RecordBatch {
    RecordBatch::try_from_iter([(
        name,
        Arc::new(StringArray::from_iter_values(values)) as ArrayRef,
    )])
    .unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
