//! The docs say what the product does.

use crate::harness::{Folder, batch};

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Each recipe is three fenced blocks: the input, the settings and the output.
#[test]
fn every_recipe_gives_its_output() {
    let page = page("docs/recipes.md");
    let blocks: Vec<&str> = page
        .split("```")
        .skip(1)
        .step_by(2)
        .map(|block| block.split_once('\n').unwrap().1)
        .collect();
    let (recipes, rest) = blocks.as_chunks::<3>();
    assert!(recipes.len() >= 12 && rest.is_empty());
    for [input, settings, output] in recipes {
        let folder = Folder::new()
            .with("in.csv", input)
            .with("config.json", settings);
        assert_eq!(
            folder
                .run(&["ingest", "in.csv", "-o", "-", "--config", "config.json"])
                .ok(),
            *output,
            "{settings}"
        );
    }
}

#[test]
fn every_setting_and_preset_is_documented() {
    let error = stampsift::Settings::from_json(r#"{"?": 1}"#).unwrap_err();
    let settings = page("docs/settings.md");
    for key in error
        .help()
        .unwrap()
        .trim_start_matches("the settings are ")
        .split(", ")
    {
        assert!(settings.contains(&format!("`{key}`")), "{key}");
    }
    for line in Folder::new().run(&["presets"]).ok().lines() {
        assert!(
            settings.contains(&format!("`{}`", line.split('\t').next().unwrap())),
            "{line}"
        );
    }
}

#[test]
fn the_manual_lists_just_the_codes_that_there_are() {
    let settings = stampsift::Settings::from_json(r#"{"failOn": ["?"]}"#).unwrap();
    let error = stampsift::convert(&batch("at", ["2024-01-05"]), &settings).unwrap_err();
    let help = error.help().unwrap();
    let codes = help
        .trim_start_matches("the codes are ")
        .split(", ")
        .filter(|code| *code != "warning");
    let page = page("docs/messages.md");
    let listed = page
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    assert_eq!(Vec::from_iter(listed), Vec::from_iter(codes));
}
