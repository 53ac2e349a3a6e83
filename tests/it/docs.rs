//! The docs say what the product does.

use crate::harness::{Folder, batch, ingest};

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

/// An example is a fenced input with its output right below it. Flags may follow the language in the input's fence.
#[test]
fn the_examples_of_kinds_and_shapes_give_their_output() {
    let pages = page("docs/kinds.md") + &page("docs/shapes.md");
    let parts = Vec::from_iter(pages.split("```"));
    let examples = Vec::from_iter(parts.windows(3).filter(|parts| parts[1] == "\n"));
    assert_eq!(examples.len(), 3);
    for example in examples {
        let (fence, input) = example[0].split_once('\n').unwrap();
        let flags = Vec::from_iter(fence.split(' ').skip(1));
        let output = example[2].strip_prefix("csv\n").unwrap();
        assert_eq!(ingest(input, &flags).ok(), output);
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
