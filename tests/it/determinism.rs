//! Results do not depend on the thread count, the chunk size or the kernel.

use crate::harness::Folder;

/// Two meters through a change of the clocks, with every kind of trouble now and then.
fn troubled_file(step_seconds: usize, seconds: usize) -> (String, Vec<String>) {
    let zone = jiff::tz::TimeZoneDatabase::bundled()
        .get("Europe/Berlin")
        .unwrap();
    let mut random = fastrand::Rng::with_seed(13);
    let mut text = "at,meter,due,note,x\n".to_owned();
    let mut expected = Vec::new();
    for second in (0..seconds).step_by(step_seconds) {
        let instant = jiff::Timestamp::from_second(1_698_534_000 + second as i64).unwrap();
        for meter in ["a", "b"] {
            let is_bad = random.usize(..50) == 0;
            let at = if is_bad {
                "soon".into()
            } else {
                zone.to_datetime(instant)
                    .strftime("%d.%m.%Y %H:%M:%S")
                    .to_string()
            };
            let note = random
                .choice(["", "ok", "\"two\nlines\"", "5\" disk", "2020-01-05"])
                .unwrap();
            text += &format!(
                "{at},{meter},{}/1/{},{note},{}\n",
                second / 400 % 12 + 1,
                2000 + second / 4800,
                random.u8(..)
            );
            expected.push(if is_bad {
                String::new()
            } else {
                instant
                    .to_string()
                    .replace('Z', "")
                    .replace("T00:00:00", "")
            });
        }
    }
    (text + "Total,,,,9.5\n", expected)
}

#[test]
fn output_report_and_rejects_are_always_the_same() {
    let (text, expected) = troubled_file(7, 4 * 3600);
    let folder = Folder::new().with("in.csv", text);
    let run = |threads: &str, chunk_bytes: &str, kernel: &str| {
        let settings = "--time-zone-name Europe/Berlin --group-keys meter --on-error null --rejects rejects --report report";
        let line = format!(
            "ingest in.csv -o out.csv {settings} --threads {threads} --chunk-bytes {chunk_bytes}"
        );
        assert!(
            folder
                .command(&line.split(' ').collect::<Vec<_>>())
                .env("STAMPSIFT_KERNEL", kernel)
                .output()
                .unwrap()
                .status
                .success()
        );
        let mut report = folder.json("report");
        report["config"].take();
        (folder.text("out.csv"), report, folder.text("rejects"))
    };
    let first = run("1", "10000000", "best");
    assert_eq!(
        crate::harness::Ran {
            status: 0,
            out: first.0.clone(),
            err: String::new()
        }
        .values(),
        expected
    );
    assert_eq!(first.1["columns"][2]["format"], "mm/dd/yyyy");
    for (threads, chunk_bytes, kernel) in [
        ("1", "1", "best"),
        ("2", "333", "portable"),
        ("3", "4096", "best"),
        ("8", "50000", "best"),
    ] {
        assert!(
            run(threads, chunk_bytes, kernel) == first,
            "{threads} threads, chunks of {chunk_bytes}, {kernel} kernel"
        );
    }
}

#[test]
fn a_repeated_hour_too_large_to_hold_is_settled_in_a_second_pass() {
    let padding = "x".repeat(8000);
    let clocks = (0..7200).rev().map(|second| {
        format!(
            "2023-10-29 02:{:02}:{:02},{padding}\n",
            second / 60 % 60,
            second % 60
        )
    });
    let folder = Folder::new().with(
        "in.csv",
        format!("at,padding\n{}", clocks.collect::<String>()),
    );
    let settings = stampsift::Settings::new().with_time_zone_name("Europe/Berlin");
    let batches = stampsift::read(folder.path("in.csv"), &settings).unwrap();
    let instants: Vec<i64> = batches
        .flat_map(|batch| crate::library::millis(batch.unwrap().column(0)))
        .flatten()
        .collect();
    assert!(
        instants.into_iter().eq((0..7200)
            .rev()
            .map(|second| (1_698_537_600 + second) * 1000))
    );
}
