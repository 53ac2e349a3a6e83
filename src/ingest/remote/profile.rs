//! `AWS_PROFILE`, which object_store does not read.

use std::collections::HashMap;
use std::env;
use std::path::PathBuf;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};

use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::wording::quoted;

const KEY_ID: &str = "aws_access_key_id";
/// Settings with which a profile signs in some other way than by keys of its own.
const OTHER_SIGN_INS: [&str; 4] = [
    "role_arn",
    "sso_session",
    "sso_start_url",
    "credential_process",
];

/// The profile that the environment names, from the files of AWS's own tools.
struct Profile {
    name: String,
    /// `None` if neither file has it.
    settings: Option<HashMap<String, String>>,
}

impl Profile {
    fn named() -> Option<Profile> {
        let name = env::var("AWS_PROFILE")
            .ok()
            .filter(|name| !name.is_empty())?;
        let text = |variable: &str, usual: &str| {
            let in_home = || Some(env::home_dir()?.join(".aws").join(usual));
            let path = env::var_os(variable).map(PathBuf::from).or_else(in_home);
            path.and_then(|path| std::fs::read_to_string(path).ok())
                .unwrap_or_default()
        };
        let config = text("AWS_CONFIG_FILE", "config");
        // Of two values, the later counts.
        let sections = [
            section(&config, &name).filter(|_| name == "default"),
            section(&config, &format!("profile {name}")),
            section(&text("AWS_SHARED_CREDENTIALS_FILE", "credentials"), &name),
        ];
        let settings = sections.into_iter().flatten().reduce(|mut all, more| {
            all.extend(more);
            all
        });
        Some(Profile { name, settings })
    }

    fn get(&self, key: &str) -> Option<&String> {
        self.settings.as_ref()?.get(key)
    }
}

/// The settings under `[title]` in an INI file. Indented ones belong to a single service, and are left out.
fn section(text: &str, title: &str) -> Option<HashMap<String, String>> {
    let is_title = |line: &&str| {
        let inside = line
            .trim()
            .strip_prefix('[')
            .and_then(|rest| rest.split(']').next());
        inside.is_some_and(|inside| inside.split_whitespace().eq(title.split_whitespace()))
    };
    let mut lines = text.lines();
    lines.find(is_title)?;
    let mut settings = HashMap::new();
    let mut is_in_service = false;
    for line in lines.take_while(|line| !line.trim_start().starts_with('[')) {
        let is_nested = is_in_service && line.starts_with([' ', '\t']);
        if let Some((key, value)) = line.split_once('=').filter(|_| !is_nested) {
            is_in_service = value.trim().is_empty();
            settings.insert(key.trim().to_lowercase(), value.trim().to_owned());
        }
    }
    Some(settings)
}

/// Adds what the profile sets and the environment does not.
pub fn with_profile(mut builder: AmazonS3Builder) -> Result<AmazonS3Builder> {
    let Some(profile) = Profile::named() else {
        return Ok(builder);
    };
    let mut wanted = vec![
        ("region", AmazonS3ConfigKey::Region),
        ("endpoint_url", AmazonS3ConfigKey::Endpoint),
    ];
    if builder
        .get_config_value(&AmazonS3ConfigKey::AccessKeyId)
        .is_none()
    {
        let name = quoted(&profile.name);
        if profile.settings.is_none() {
            let reason = format!("AWS_PROFILE names {name}, which is in neither of AWS's files");
            return Err(Error::settings(reason).with_help("correct it, or unset it"));
        } else if let Some(other) = OTHER_SIGN_INS.iter().find(|key| profile.get(key).is_some()) {
            let reason = format!(
                "AWS_PROFILE names {name}, which signs in by {other}; only keys are read from a profile"
            );
            return Err(Error::settings(reason).with_help(
                "set its keys first, with: eval \"$(aws configure export-credentials --format env)\"",
            ));
        }
        wanted.extend([
            (KEY_ID, AmazonS3ConfigKey::AccessKeyId),
            ("aws_secret_access_key", AmazonS3ConfigKey::SecretAccessKey),
            ("aws_session_token", AmazonS3ConfigKey::Token),
        ]);
    }
    for (name, key) in wanted {
        if let Some(value) = profile
            .get(name)
            .filter(|_| builder.get_config_value(&key).is_none())
        {
            builder = builder.with_config(key, value);
        }
    }
    Ok(builder)
}

/// A warning if keys in the environment take the place of the profile's own, as they do in AWS's tools.
pub fn overruled_profile() -> Option<Notice> {
    let key_id = env::var("AWS_ACCESS_KEY_ID").ok()?;
    let profile = Profile::named()?;
    let is_overruled = profile.settings.is_none()
        || profile
            .get(KEY_ID)
            .is_some_and(|profile_key| *profile_key != key_id);
    is_overruled.then(|| {
        Code::UnusedSetting.warning(format!(
            "AWS_PROFILE names {}, but the keys in AWS_ACCESS_KEY_ID come first, and were used",
            quoted(&profile.name)
        ))
    })
}
