//! Files and folders as the pipeline's input.

use std::path::{Path, PathBuf};

use crate::convert::pipeline::{Chunk, Chunks};
use crate::convert::run::{Feed, in_parallel};
use crate::error::{Error, Result, counted, printable, quoted};
use crate::read::{Budget, Input, Loads};
use crate::settings::Settings;
use crate::table::{Revision, Source, Table};

/// In a folder, files with these endings are passed over. Any other is told by its content.
const NOT_TABLES: [&str; 16] =
    ["md", "rst", "pdf", "doc", "docx", "html", "png", "jpg", "jpeg", "gif", "svg", "crc", "py", "sh", "ini", "lock"];

/// The files to read, each with the name that messages give it.
#[derive(Default)]
pub struct Listing {
    pub files: Vec<(PathBuf, String)>,
    passed_over: Vec<String>,
}

impl Listing {
    /// A folder stands for the files below it, in the order of their paths.
    pub fn of(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Listing> {
        let mut listing = Listing::default();
        for path in paths {
            let (path, count) = (path.as_ref(), listing.files.len());
            if !path.is_dir() {
                listing.add(path);
            } else if listing.add_folder(path).map(|()| listing.files.len() == count)? {
                return Err(Error::bad_input("the folder holds no tables").in_file(Some(&path.display().to_string())));
            }
        }
        if listing.files.is_empty() { Err(Error::settings("there is no input")) } else { Ok(listing) }
    }

    fn add(&mut self, path: &Path) {
        self.files.push((
            path.to_owned(),
            if path == Path::new("-") { "<stdin>".into() } else { path.display().to_string() },
        ));
    }

    fn add_folder(&mut self, folder: &Path) -> Result<()> {
        let failed = |error| Error::io("list it", error).in_file(Some(&folder.display().to_string()));
        let mut entries = folder.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>).map_err(failed)?;
        entries.sort_by_key(std::fs::DirEntry::file_name);
        for entry in entries {
            let (path, name) = (entry.path(), entry.file_name().to_string_lossy().to_lowercase());
            let is_other = name.rsplit_once('.').is_some_and(|(_, ending)| NOT_TABLES.contains(&ending));
            let is_aside =
                [".", "~$", "_success", "__macosx", "readme", "thumbs.db"].iter().any(|start| name.starts_with(start));
            // Links to folders are not followed, as they can form a loop.
            match entry.file_type().map_err(failed)?.is_dir() {
                true if !is_aside => self.add_folder(&path)?,
                false if !is_aside && !is_other && path.is_file() => self.add(&path),
                _ => self.passed_over.push(path.display().to_string()),
            }
        }
        Ok(())
    }

    /// Refuses to write over an input, or two things to one file.
    pub fn guard(&self, outputs: &[&Path]) -> Result<()> {
        let resolved = |path: &Path| {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            path.canonicalize()
                .or_else(|_| folder.canonicalize().map(|folder| folder.join(path.file_name().unwrap_or_default())))
                .ok()
        };
        let outputs: Vec<&Path> = outputs
            .iter()
            .copied()
            .filter(|path| *path != Path::new("-") && !crate::write::staged::is_stream(path))
            .collect();
        for (index, output) in outputs.iter().enumerate() {
            let name = printable(&output.display().to_string());
            let is_same = |(input, _): &(PathBuf, String)| match input == Path::new("-") {
                true => same_file::Handle::stdin()
                    .is_ok_and(|stdin| same_file::Handle::from_path(output).is_ok_and(|output| output == stdin)),
                false => input.is_file() && same_file::is_same_file(input, output).unwrap_or(false),
            };
            if output.exists() && self.files.iter().any(is_same) {
                return Err(Error::settings(format!("{name} is both an input and an output"))
                    .with_help("write to another path"));
            }
            if resolved(output)
                .is_some_and(|own| outputs[..index].iter().any(|other| resolved(other).as_ref() == Some(&own)))
            {
                return Err(Error::settings(format!("{name} is given for two outputs")));
            }
        }
        Ok(())
    }
}

pub struct FileFeed {
    inputs: Vec<Input>,
    warning: Option<String>,
    /// Columns that stay text even if they hold only numbers.
    pub text_columns: Vec<String>,
}

impl FileFeed {
    /// `limit` caps what the inputs may unpack to.
    pub fn open(listing: &Listing, settings: &Settings, limit: u64) -> Result<FileFeed> {
        let budget = Budget::of(limit);
        let inputs = in_parallel(settings, listing.files.len(), |index| {
            Input::open(&listing.files[index].0, &listing.files[index].1, settings, budget.for_next_input())
        })?;
        if inputs.iter().all(|input| input.source().columns.is_empty()) {
            return Err(Error::bad_input("it is empty: it has no header and no rows")
                .in_file(inputs.first().map(|input| input.name.as_str())));
        }
        let count = counted(listing.passed_over.len() as u64, "other file");
        let warning = listing
            .passed_over
            .first()
            .map(|first| format!("passed over {count} in the folder, such as {}", quoted(first)));
        Ok(FileFeed { inputs, warning, text_columns: Vec::new() })
    }
}

impl Feed for FileFeed {
    fn sources(&self) -> Vec<Source> {
        let mut sources: Vec<Source> = self.inputs.iter().map(Input::source).collect();
        for column in sources.iter_mut().flat_map(|source| &mut source.columns) {
            column.is_text = self.text_columns.contains(&column.name);
        }
        sources
    }

    fn warnings(&self) -> Vec<String> {
        Vec::from_iter(self.warning.clone())
    }

    fn sample(&self, source: usize) -> Result<Table> {
        self.inputs[source].sample()
    }

    fn chunks(&self) -> Chunks<'_> {
        let mut next_start = 0;
        Box::new(self.inputs.iter().enumerate().flat_map(move |(source, input)| {
            let start = next_start;
            next_start += input.size;
            let loads: Loads<'_> = input.chunks().unwrap_or_else(|error| Box::new(std::iter::once(Err(error))));
            loads.map(move |load| match load {
                Ok((progress, load)) => Ok(Chunk { source, progress: start + progress, load }),
                Err(error) => Err(error.in_file(Some(&input.name))),
            })
        }))
    }

    fn size(&self) -> u64 {
        self.inputs.iter().map(|input| input.size).sum()
    }

    fn revise(&mut self, source: usize, revisions: &[Revision]) -> Result<()> {
        let input = &mut self.inputs[source];
        input.revise(revisions).map_err(|error| error.in_file(Some(&input.name)))
    }

    fn find_late_columns(&mut self) -> Result<bool> {
        let count = |feed: &FileFeed| feed.sources().iter().map(|source| source.columns.len()).sum::<usize>();
        let before = count(self);
        self.inputs
            .iter_mut()
            .try_for_each(|input| input.learn_all_columns().map_err(|error| error.in_file(Some(&input.name))))?;
        Ok(count(self) > before)
    }
}
