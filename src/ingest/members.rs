//! Which of the files in a folder or an archive are tables, and what their paths say.

use globset::{Glob, GlobBuilder, GlobMatcher};

use crate::base::error::{Error, Result};
use crate::base::message::setting;
use crate::base::wording::quoted;
use crate::read::archive::Omission;
use crate::settings::declared::Settings;
use crate::table::account::{Concern, LeftOut, PartKind, PartPlace};

/// Files with these endings are passed over. Any other is told by its content.
const DOCUMENTS: [&str; 25] = [
    "md", "rst", "pdf", "doc", "docx", "png", "jpg", "jpeg", "gif", "svg", "crc", "py", "sh",
    "ini", "lock", "md5", "sha1", "sha256", "sha512", "sig", "asc", "yaml", "yml", "toml",
    "manifest",
];
/// Programs give these endings to a file until all of it has arrived.
const UNFINISHED: [&str; 8] = [
    "part",
    "partial",
    "filepart",
    "crdownload",
    "tmp",
    "inprogress",
    "uploading",
    "unfinished",
];
const MARKUP: [&str; 3] = ["html", "htm", "xml"];

/// The `include` and `exclude` patterns.
pub struct MemberFilter {
    include: Vec<GlobMatcher>,
    exclude: Vec<GlobMatcher>,
    /// For a load, which can wait until a file has its real name.
    pub waits_for_unfinished: bool,
}

/// What becomes of a file in a folder or an archive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Admission {
    Read,
    /// Its content decides.
    Doubtful(Doubt),
    PassedOver(PassedOver),
}

impl Admission {
    /// Passes the file over for this reason, unless there is another already.
    pub fn or_passed_over(self, why: PassedOver) -> Admission {
        match self {
            Admission::PassedOver(_) => self,
            _ => Admission::PassedOver(why),
        }
    }
}

/// Why a file's name does not say that it is a table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    /// Notes, logs and tables all end in `.txt`, `.log`, `.json` or nothing.
    Ending,
    /// It is called a manifest, a licence or the like.
    SoundsLikeNotes,
    /// XML and HTML beside other tables mostly describe them.
    Markup,
}

/// Why a file is not read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PassedOver {
    Excluded,
    Hidden,
    /// Its name is that of a document, a picture or a checksum.
    Document,
    /// Its name says that it is still being written. A load would take its rows again under its real name.
    Unfinished,
    /// It is XML or HTML, beside tables with other columns.
    Markup,
    /// It is the log or the journal of a database beside it.
    OfDatabase,
    /// It cannot be opened, or has no dated rows and no column of the other files.
    Unlike,
    /// Its name starts with `_`, in a folder that Spark, Hive or the like wrote.
    Underscored,
    /// It lies in a Delta table, whose log has removed it or never added it.
    NotInDeltaLog,
    Omitted(Omission),
    /// Its key is one that a request cannot name.
    #[cfg(feature = "buckets")]
    Unreachable,
}

impl PassedOver {
    pub fn left_out(self, name: &str) -> LeftOut {
        let (why, concern) = match self {
            PassedOver::Excluded => ("include or exclude leaves it out", Concern::None),
            PassedOver::Hidden => ("it is hidden, or another program's own", Concern::Note),
            PassedOver::Document => ("its name is that of no table", Concern::Note),
            PassedOver::Unfinished => (
                "its name says that it is still being written",
                Concern::Note,
            ),
            PassedOver::Markup => (
                "it is XML or HTML, and unlike the other files",
                Concern::Warning,
            ),
            PassedOver::OfDatabase => (
                "it belongs to a database, and is read with that unless they lie in an archive or a bucket",
                Concern::Warning,
            ),
            PassedOver::Unlike => (
                "it is no dated table, and has no column of the other files",
                Concern::Warning,
            ),
            PassedOver::Underscored => (
                "its name starts with _, which hides it in a dataset",
                Concern::Warning,
            ),
            PassedOver::NotInDeltaLog => ("the Delta table's log does not list it", Concern::Note),
            PassedOver::Omitted(Omission::Replaced) => {
                ("a later file in the archive has its name", Concern::Warning)
            }
            PassedOver::Omitted(Omission::Link) => ("it is a link", Concern::Warning),
            #[cfg(feature = "buckets")]
            PassedOver::Unreachable => (
                "its key starts with a slash, or has a control character or a part of dots alone",
                Concern::Warning,
            ),
        };
        let part = LeftOut::new(
            PartKind::File,
            PartPlace::Named(name.to_owned()),
            why,
            concern,
        );
        let pattern = globset::escape(name.rsplit(['/', '\\']).next().unwrap_or(name));
        match self {
            PassedOver::Excluded => part
                .brought_in_by(setting("include").to(vec![pattern]))
                .brought_in_by(setting("exclude").to(Vec::<String>::new())),
            PassedOver::Document
            | PassedOver::Markup
            | PassedOver::Unfinished
            | PassedOver::Unlike
            | PassedOver::Underscored => part.brought_in_by(setting("include").to(vec![pattern])),
            _ => part,
        }
    }
}

/// `*` stops at a `/`, and `**` does not.
pub fn glob(pattern: &str) -> Result<GlobMatcher> {
    let glob = GlobBuilder::new(pattern).literal_separator(true).build();
    glob.as_ref().map(Glob::compile_matcher).map_err(|error| {
        Error::settings(format!(
            "{} is no glob pattern: {}",
            quoted(pattern),
            error.kind()
        ))
    })
}

impl MemberFilter {
    pub fn of(settings: &Settings) -> Result<MemberFilter> {
        let compile = |patterns: &Option<Vec<String>>| {
            patterns
                .iter()
                .flatten()
                .map(|pattern| glob(pattern))
                .collect::<Result<_>>()
        };
        Ok(MemberFilter {
            include: compile(&settings.table.include)?,
            exclude: compile(&settings.table.exclude)?,
            waits_for_unfinished: false,
        })
    }

    /// What becomes of each of one folder's files, by their paths below it.
    pub fn admit_all(&self, paths: &[String]) -> Vec<Admission> {
        let is_underscored =
            |path: &str| (path.split('/')).any(|part| part.starts_with('_') && !part.contains('='));
        let shows_a_dataset = |path: &String| {
            let name = path.rsplit('/').next().unwrap_or(path);
            name == "_SUCCESS"
                || !is_underscored(path)
                    && (name.starts_with("part-") || !folder_values(path).is_empty())
        };
        let hides_underscored = self.include.is_empty() && paths.iter().any(shows_a_dataset);
        let admission = |path: &String| {
            if hides_underscored && is_underscored(path) {
                self.admit(path).or_passed_over(PassedOver::Underscored)
            } else {
                self.admit(path)
            }
        };
        paths.iter().map(admission).collect()
    }

    /// `path` is below the folder or in the archive. A pattern may match the whole of it, its end, or a folder in it.
    pub fn admit(&self, path: &str) -> Admission {
        let starts = || {
            [0].into_iter()
                .chain(path.match_indices('/').map(|(at, _)| at + 1))
        };
        let ends = || {
            path.match_indices('/')
                .map(|(at, _)| at)
                .chain([path.len()])
        };
        let matches = |globs: &[GlobMatcher]| {
            globs.iter().any(|glob| {
                starts()
                    .any(|start| ends().any(|end| start < end && glob.is_match(&path[start..end])))
            })
        };
        let lower = path.to_lowercase();
        let name = lower.rsplit('/').next().unwrap_or_default();
        let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
        let is_hidden = |part: &str| {
            [
                ".",
                "~$",
                "_success",
                "__macosx",
                "_temporary",
                "_delta_log",
                "_spark_metadata",
                "_stampsift",
            ]
            .iter()
            .any(|start| part.starts_with(start))
                && part != ".."
        };
        let is_aside = [
            "readme",
            "thumbs.db",
            "_metadata",
            "_common_metadata",
            "_started_",
            "_committed_",
        ]
        .iter()
        .any(|start| name.starts_with(start));
        let sounds_like_notes = [
            "manifest", "checksum", "sums", "licen", "note", "meta", "schema", "change", "info",
            "about", "citation",
        ];
        // An archive is opened to look for members that match.
        let is_archive = ["zip", "tar", "tgz"].contains(&ending) || name.contains(".tar.");
        if matches(&self.exclude)
            || !self.include.is_empty() && !matches(&self.include) && !is_archive
        {
            Admission::PassedOver(PassedOver::Excluded)
        } else if lower.split('/').any(is_hidden) {
            Admission::PassedOver(PassedOver::Hidden)
        } else if ["-wal", "-shm", "-journal"]
            .iter()
            .any(|end| ending.ends_with(end))
        {
            Admission::PassedOver(PassedOver::OfDatabase)
        } else if !self.include.is_empty() {
            Admission::Read
        } else if self.waits_for_unfinished && UNFINISHED.contains(&ending) {
            Admission::PassedOver(PassedOver::Unfinished)
        } else if is_aside || DOCUMENTS.contains(&ending) {
            Admission::PassedOver(PassedOver::Document)
        } else if MARKUP.contains(&ending) {
            Admission::Doubtful(Doubt::Markup)
        } else if sounds_like_notes.iter().any(|word| name.contains(word)) && !name.contains(".log")
        {
            Admission::Doubtful(Doubt::SoundsLikeNotes)
        } else if ["", "txt", "log", "json"].contains(&ending) {
            Admission::Doubtful(Doubt::Ending)
        } else {
            Admission::Read
        }
    }
}

/// The `key=value` folders in a path, with Hive's `%2F` escapes undone. Hive's word for null gives an empty value.
pub fn folder_values(path: &str) -> Vec<(String, String)> {
    let unescape = |text: &str| {
        let mut parts = text.split('%');
        let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
        for part in parts {
            match part
                .get(..2)
                .and_then(|hex| u8::from_str_radix(hex, 16).ok())
            {
                Some(byte) => bytes.extend([byte].into_iter().chain(part.bytes().skip(2))),
                None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
            }
        }
        String::from_utf8_lossy(&bytes).replace("__HIVE_DEFAULT_PARTITION__", "")
    };
    let folders = path
        .rsplit_once(['/', '\\'])
        .map_or("", |(folders, _)| folders)
        .split(['/', '\\']);
    folders
        .filter_map(|folder| folder.split_once('='))
        .filter(|(key, _)| !key.is_empty())
        .map(|(key, value)| (unescape(key), unescape(value)))
        .collect()
}
