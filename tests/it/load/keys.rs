//! Rows that replace earlier ones of their key.

use std::collections::BTreeMap;

use super::Nights;

#[test]
fn an_update_rewrites_only_the_files_that_hold_its_keys() {
    let nights = Nights::new();
    let rows = "id,sold,v | a,2024-03-13,1 | z,2024-03-13,2 | b,2024-03-14,3 | y,2024-03-14,4 | c,2024-03-15,5";
    nights
        .put("1.csv", rows)
        .load(&["--key", "id", "--partition-by", "day"])
        .is_quiet()
        .ok();
    nights
        .put("2.csv", "id,sold,v | y,2024-03-20,6 | c,2024-03-15,7")
        .load(&[])
        .is_quiet()
        .ok();
    let days = |kind| {
        let actions = nights.actions(kind);
        let mut days = Vec::from_iter(
            actions
                .iter()
                .map(|file| file["partitionValues"]["day"].to_string()),
        );
        days.sort();
        days.join(" ").replace('"', "")
    };
    assert_eq!((&*days("remove"), &*days("add")), ("14 15", "14 15 20"));
    assert_eq!(
        nights.rows("id,day,v"),
        "a,13,1 | b,14,3 | c,15,7 | y,20,6 | z,13,2"
    );
    assert_eq!(nights.report()["load"]["rowsReplaced"], 2);
}

#[test]
fn rows_that_share_a_key_in_one_file_or_have_none_draw_warnings() {
    let nights = Nights::new();
    let ran = nights
        .put(
            "1.csv",
            "sold,id,v | 2024-03-13,1,1 | 2024-03-13,1,2 | 2024-03-13,,3 | 2024-03-13,,4",
        )
        .load(&["--key", "id,sold"]);
    ran.warns("1 row was replaced by a later one of the same file, first in in/1.csv")
        .warns("2 rows with a null in the key");
    assert_eq!(
        (&*nights.rows("v"), &nights.report()["rows"]),
        ("2 | 3 | 4", &3.into())
    );
}

#[test]
fn a_key_matches_across_a_widening_and_may_be_given_later() {
    let nights = Nights::new();
    nights
        .put(
            "1.csv",
            "sold,id,v | 2024-03-13,1,1 | 2024-03-13,2,2 | 2024-03-13,2,3",
        )
        .load(&[])
        .ok();
    nights
        .put("2.csv", "sold,id,v | 2024-03-14,1.0,4 | 2024-03-14,1.5,5")
        .load(&["--key", "id"])
        .ok();
    assert_eq!(nights.rows("v"), "2 | 3 | 4 | 5");
}

/// Keys ascend, or are shuffled, or ascend and then go back. Files are new, or take an earlier one's name.
#[test]
fn any_history_of_loads_gives_what_a_map_gives() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let nights = Nights::new();
        let mut flags = vec![
            "--key",
            ["id", "name,id", "name"][seed as usize % 3],
            "--chunk-bytes",
            "300",
            "--threads",
            "3",
        ];
        flags.extend(
            ["--partition-by", "day"]
                .into_iter()
                .filter(|_| seed % 2 == 0),
        );
        let mut table: BTreeMap<u32, (u32, String)> = BTreeMap::new();
        let mut value = 0;
        for _ in 0..4 {
            let names = std::collections::BTreeSet::from_iter(
                (0..3).map(|_| format!("{}.csv", random.u8(..7))),
            );
            table.retain(|_, (_, source)| !names.contains(source));
            let mut id = random.u32(100..300);
            for name in names {
                let jumps = random.u8(..3);
                let mut lines = "sold,id,name,v".to_owned();
                for row in 0..random.u32(1..120) {
                    id = if jumps == 1 || jumps == 2 && row == 60 {
                        random.u32(100..400)
                    } else {
                        id + 1
                    };
                    value += 1;
                    lines += &format!(" | 2024-03-1{},{id},n{id},{value}", random.u8(..3));
                    table.insert(id, (value, name.clone()));
                }
                nights.put(&name, &lines);
            }
            nights.load(&flags).ok();
            assert!(
                !nights
                    .0
                    .run(&["detect", "t", "--json"])
                    .ok()
                    .contains(".unfinished")
            );
            let expected = table
                .iter()
                .map(|(id, (value, source))| format!("{id},{value},in/{source}"));
            assert_eq!(
                nights.rows("id,v,sourceFile"),
                Vec::from_iter(expected).join(" | "),
                "seed {seed}"
            );
        }
    }
}
