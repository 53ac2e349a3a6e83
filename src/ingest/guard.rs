//! Refuses to write over an input, or two things to one place.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use super::listing::{InputList, ListedFile, Origin, is_address};
use crate::base::error::{Error, Result};
use crate::base::paths::real_path;
use crate::base::shown::shown_path;
use crate::base::wording::printable;
use crate::write::staged::{folder_of, is_stream};

pub fn check_outputs(inputs: &InputList, outputs: &[&Path]) -> Result<()> {
    let outputs: Vec<&Path> = outputs
        .iter()
        .copied()
        .filter(|path| *path != Path::new("-") && (path.is_file() || !is_stream(path)))
        .collect();
    let name = |path: &Path| printable(&shown_path(path));
    for (index, output) in outputs.iter().enumerate() {
        let place = place_of(output);
        // PERF: what is not there yet is no input, which spares a look at each of thousands.
        let may_be_input = is_address(output) || output.exists();
        if may_be_input
            && inputs
                .files
                .iter()
                .any(|input| is_overwritten(input, output, &place))
        {
            let reason = format!("{} is both an input and an output", name(output));
            return Err(Error::settings(reason).with_help("write to another path"));
        }
        for other in outputs[..index].iter().filter(|_| !is_stream(output)) {
            let other_place = place_of(other);
            if other_place == place {
                return Err(Error::settings(format!(
                    "{} is given for two outputs",
                    name(output)
                )));
            } else if other_place.starts_with(&place) || place.starts_with(&other_place) {
                let reason = format!(
                    "of the outputs {} and {}, one lies within the other, which is replaced whole",
                    name(other),
                    name(output)
                );
                return Err(Error::settings(reason).with_help("write them side by side"));
            }
        }
    }
    Ok(())
}

fn is_overwritten(input: &ListedFile, output: &Path, output_place: &Path) -> bool {
    match &input.origin {
        Origin::Path(input) if input == Path::new("-") => {
            same_file::Handle::stdin().is_ok_and(|stdin| {
                same_file::Handle::from_path(output).is_ok_and(|output| output == stdin)
            })
        }
        Origin::Path(input) if output.is_dir() => {
            // A link within the folder would go with it too.
            let link = place_of(folder_of(input));
            place_of(input).starts_with(output_place) || link.starts_with(output_place)
        }
        Origin::Path(input) => is_same_file(input, output),
        _ => {
            let places = places_in_buckets(&input.name);
            is_address(output) && places.iter().any(|place| place.starts_with(output_place))
        }
    }
}

/// One form for all spellings of a path or an address.
fn place_of(path: &Path) -> PathBuf {
    if is_address(path) {
        return places_in_buckets(&path.to_string_lossy()).swap_remove(0);
    }
    real_path(path)
}

/// It opens neither unless they look alike, as a load has thousands of inputs that it need not touch.
fn is_same_file(one: &Path, other: &Path) -> bool {
    let look = |path: &Path| {
        let about = path.metadata().ok().filter(Metadata::is_file)?;
        Some((about.len(), about.modified().ok()))
    };
    look(one).is_some_and(|first| Some(first) == look(other))
        && same_file::is_same_file(one, other).unwrap_or(false)
}

/// The objects that an address may name, of which there is at least one. A URL does not say whose bucket it is in,
/// nor whether its host or its path names that.
fn places_in_buckets(address: &str) -> Vec<PathBuf> {
    const SERVICES: [&str; 3] = ["s3", "gs", "az"];
    let (scheme, rest) = address.split_once("://").unwrap_or(("", address));
    let (host, key) = rest.split_once('/').unwrap_or((rest, ""));
    let place = |service: &str, bucket: &str, key: &str| {
        PathBuf::from(format!("{service}:/{}/{key}", bucket.to_lowercase()))
    };
    match scheme.to_lowercase().as_str() {
        "s3" | "s3a" => vec![place("s3", host, key)],
        "az" | "azure" | "adl" | "abfs" | "abfss" => {
            vec![place("az", host.split('@').next().unwrap_or(host), key)]
        }
        "http" | "https" => {
            let key = percent_encoding::percent_decode_str(key).decode_utf8_lossy();
            let starts_of_host = host.match_indices('.').map(|(at, _)| &host[..at]);
            let buckets: Vec<&str> = [""].into_iter().chain(starts_of_host).collect();
            let in_service = |service| buckets.iter().map(move |bucket| (service, bucket));
            let all = SERVICES.into_iter().flat_map(in_service);
            all.map(|(service, bucket)| place(service, bucket, &key))
                .collect()
        }
        other => vec![place(other, host, key)],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_object_are_one_place() {
        let cases = [
            ("s3://box/a.csv", "S3A://box//a.csv", true),
            (
                "abfss://box@account.dfs.core.windows.net/a.csv",
                "az://box/a.csv",
                true,
            ),
            (
                "https://my.box.s3.amazonaws.com/in/a%20b.csv",
                "s3://my.box/in/a b.csv",
                true,
            ),
            (
                "https://storage.googleapis.com/box/in/a.csv",
                "gs://box/in",
                true,
            ),
            ("s3://box/a.csv", "gs://box/a.csv", false),
            ("s3://box/a.csv.gz", "s3://box/a.csv", false),
            ("https://example.org/a.csv", "s3://box/a.csv", false),
        ];
        for (input, output, is_within) in cases {
            let output_place = place_of(Path::new(output));
            let places = places_in_buckets(input);
            let found = places.iter().any(|place| place.starts_with(&output_place));
            assert_eq!(found, is_within, "{input} {output}");
        }
    }
}
