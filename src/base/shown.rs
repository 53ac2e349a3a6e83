//! Paths and addresses as messages and reports show them: without a password or a signature.

use std::path::Path;

/// Whether a text starts like `s3://` or `https://`. One letter would be a drive.
pub fn has_scheme(text: &str) -> bool {
    text.split_once("://").is_some_and(|(scheme, _)| {
        scheme.len() > 1
            && scheme
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'+')
    })
}

pub fn shown_path(path: &Path) -> String {
    shown_address(&path.to_string_lossy())
}

/// Anything that is no address comes back as it is.
pub fn shown_address(address: &str) -> String {
    let Some((scheme, mut rest)) = address.split_once("://").filter(|_| has_scheme(address)) else {
        return address.to_owned();
    };
    let scheme_is = |schemes: &[&str]| {
        schemes
            .iter()
            .any(|known| scheme.eq_ignore_ascii_case(known))
    };
    let is_bucket = scheme_is(&["s3", "s3a", "gs", "az", "azure", "adl", "abfs", "abfss"]);
    let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
    let has_port = |host: &str| {
        let port = host.rsplit_once(':').map(|(_, port)| port);
        host.ends_with(']') || port.is_none_or(|port| port.parse::<u16>().is_ok())
    };
    let host_start = authority.rfind('@').map_or(0, |at| at + 1);
    if !has_port(&authority[host_start..]) {
        // The password has a `/`, `?` or `#` that is not escaped.
        rest = rest.rsplit_once('@').map_or(rest, |(_, after)| after);
    } else if !is_bucket || authority[..host_start].contains(':') {
        // Azure names the container where a user would stand.
        rest = &rest[host_start..];
    }
    // In a bucket, `?` is a wildcard unless a value follows it.
    let query_start = if is_bucket {
        rest.find('?').filter(|at| has_parameter(&rest[at + 1..]))
    } else {
        rest.find(['?', '#'])
    };
    format!("{scheme}://{}", &rest[..query_start.unwrap_or(rest.len())])
}

fn has_parameter(query: &str) -> bool {
    query
        .split_once('=')
        .is_some_and(|(name, _)| !name.is_empty() && !name.contains('/'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_go_and_names_stay() {
        let cases = [
            (
                "https://joe:secret@host:8443/a.csv",
                "https://host:8443/a.csv",
            ),
            (
                "HTTP://secret@host/a.csv?sig=secret#secret",
                "HTTP://host/a.csv",
            ),
            ("https://joe:se@cret@host/a.csv", "https://host/a.csv"),
            ("https://joe:se/c?r#et@host/a.csv", "https://host/a.csv"),
            ("ftp://joe:secret@[::1]/a.csv", "ftp://[::1]/a.csv"),
            ("git+ssh://joe:secret@host/a", "git+ssh://host/a"),
            ("s3://key:se/cret@bucket/a.csv", "s3://bucket/a.csv"),
            ("az://box/a.csv?sv=1&sig=secret", "az://box/a.csv"),
            ("https://host/@team/a.csv", "https://host/@team/a.csv"),
            ("abfss://box@account/a?.csv", "abfss://box@account/a?.csv"),
            (
                "s3://bucket/202?/k=1/a#1.csv",
                "s3://bucket/202?/k=1/a#1.csv",
            ),
            ("in/joe:x@host?.csv", "in/joe:x@host?.csv"),
        ];
        for (address, shown) in cases {
            assert_eq!(shown_address(address), shown);
        }
    }
}
