//! `stampsift load`. Tables are read back with `ingest` here, and with delta-rs in the Python tests.

mod columns;
mod files;
mod formats;
mod keys;
mod stored;

use serde_json::Value;

use crate::harness::{Folder, Ran};

/// A folder `in` that files arrive in, and the table `t` that they are loaded into.
struct Nights(Folder);

impl Nights {
    fn new() -> Nights {
        Nights(Folder::new())
    }

    /// ` | ` stands for a line's end.
    fn put(&self, name: &str, lines: &str) -> &Nights {
        self.put_bytes(name, lines.replace(" | ", "\n") + "\n")
    }

    fn put_bytes(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Nights {
        let path = self.0.path(&format!("in/{name}"));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
        self
    }

    fn remove(&self, name: &str) -> &Nights {
        std::fs::remove_file(self.0.path(&format!("in/{name}"))).unwrap();
        self
    }

    fn load(&self, flags: &[&str]) -> Ran {
        let command = ["load", "in", "--into", "t", "--report", "report.json"];
        self.0.run(&[&command, flags].concat())
    }

    fn report(&self) -> Value {
        self.0.json("report.json")
    }

    /// Each input of the last load that was not unchanged: its name, and its error's code or its status.
    fn outcomes(&self) -> String {
        let report = self.report();
        let inputs = report["inputs"].as_array().unwrap().iter();
        let outcome = |input: &Value| {
            let word = input["errorCode"].as_str().or(input["status"].as_str());
            let name = input["file"].as_str().unwrap().trim_start_matches("in/");
            format!("{name} {}", word.unwrap())
        };
        let news = inputs.filter(|input| input["status"] != "unchanged");
        Vec::from_iter(news.map(outcome)).join(", ")
    }

    /// Some columns of the table's rows, sorted and parted by ` | `. Times end after their minutes, or at midnight before them.
    #[track_caller]
    fn rows(&self, columns: &str) -> String {
        let flags = [
            "ingest",
            "t",
            "-o",
            "-",
            "--select",
            columns,
            "--folder-columns",
            "--no-escape-formulas",
        ];
        let ran = self.0.run(&flags);
        let text = ran.ok().replace(":00.000Z", "").replace("T00:00", "");
        let mut rows = Vec::from_iter(text.lines().skip(1));
        rows.sort_unstable();
        rows.join(" | ")
    }

    /// The actions of one kind in the latest commit.
    fn actions(&self, kind: &str) -> Vec<Value> {
        let version = self.report()["load"]["version"].as_u64().unwrap();
        let commit = self.0.text(&format!("t/_delta_log/{version:020}.json"));
        let all = commit
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        all.filter_map(|action| action.get(kind).cloned()).collect()
    }

    /// The columns as the latest commit declares them, or nothing if it leaves them as they were.
    fn declared_columns(&self) -> String {
        let Some(metadata) = self.actions("metaData").pop() else {
            return String::new();
        };
        let schema: Value =
            serde_json::from_str(metadata["schemaString"].as_str().unwrap()).unwrap();
        let column =
            |field: &Value| format!("{} {}", field["name"], field["type"]).replace('"', "");
        Vec::from_iter(schema["fields"].as_array().unwrap().iter().map(column)).join(", ")
    }
}
