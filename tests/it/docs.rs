//! The docs say what the product does.

use crate::harness::{Folder, batch};

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Each recipe is fenced blocks: the inputs, the settings and the output. An input's fence may name its file.
#[test]
fn every_recipe_gives_its_output() {
    let page = page("docs/recipes.md");
    let recipes = Vec::from_iter(page.split("\n## ").skip(1));
    assert!(recipes.len() >= 15);
    for recipe in recipes {
        let blocks = recipe.split("```").skip(1).step_by(2);
        let blocks = Vec::from_iter(blocks.map(|block| block.split_once('\n').unwrap()));
        let (inputs, [(_, settings), (_, output)]) = blocks.split_last_chunk().unwrap();
        let mut folder = Folder::new().with("config.json", settings);
        for (fence, text) in inputs {
            let name = fence.split_once(' ').map_or("in.csv", |(_, name)| name);
            folder = folder.with(&format!("in/{name}"), text);
        }
        let ran = folder.run(&["ingest", "in", "-o", "-", "--config", "config.json"]);
        assert_eq!(ran.ok(), *output, "{settings}");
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
