//! Each change of `tidy`: made when asked for, suggested otherwise, and pinned by the report.

use crate::harness::{Folder, check_cases, ingest};

#[test]
fn each_change_is_suggested_made_and_pinned() {
    let changes = [
        (
            "day,time\n2025-02-10,09:30\n",
            "day,time\n2025-02-10T09:30,09:30\n",
        ),
        (
            "year,month,day,hour\n2025,2,10,9\n",
            "timestamp,year,month,day,hour\n2025-02-10T09:00,2025,2,10,9\n",
        ),
        (
            "slot,n\n2025-02-10 09:00 - 2025-02-10 10:00,1\n",
            "slot,slotEnd,n\n2025-02-10T09:00,2025-02-10T10:00,1\n",
        ),
        (
            "seen,zone\n2025-02-10 09:00,Asia/Tokyo\n",
            "seen,zone\n2025-02-10T00:00,Asia/Tokyo\n",
        ),
        ("date,n\n2568-02-10,1\n", "date,n\n2025-02-10T00:00,1\n"),
        (
            "day;paid\n2025-02-10;1.204,50 €\n2025-02-11;(3,00 €)\n",
            "day,paid\n2025-02-10T00:00,1204.5\n2025-02-11T00:00,-3.0\n",
        ),
        (
            "{\"n\": 1, \"meta\": {\"seen\": \"2025-02-10\"}}\n{\"n\": 2}\n",
            "n,meta.seen\n1,2025-02-10T00:00\n2,\n",
        ),
    ];
    for (input, output) in changes {
        let folder = Folder::new().with("in", input);
        let run = |flags: &[&str]| folder.run(&[&["ingest", "in", "-o", "-"], flags].concat());
        let plain = run(&[]);
        assert!(
            plain.err.contains("--tidy") && plain.ok().replace(":00.000Z", "") != output,
            "{plain:?}"
        );
        assert_eq!(
            run(&["--tidy", "--report", "report.json"])
                .ok()
                .replace(":00.000Z", ""),
            output
        );
        assert_eq!(
            run(&["--config", "report.json"])
                .ok()
                .replace(":00.000Z", ""),
            output
        );
    }
}

#[test]
fn what_only_looks_like_a_change_is_left() {
    for input in [
        "day,duration\n2025-02-10,01:30\n",
        "day,phone\n2025-02-10,555 123 456\n",
        "day,paid\n2025-02-10,$5\n2025-02-11,€6\n",
        "day,host\n2025-02-10,192.168.100.200\n",
    ] {
        assert_eq!(ingest(input, &["--tidy"]).ok(), ingest(input, &[]).ok());
    }
}

#[test]
fn dates_pair_with_times_by_name_and_then_by_place() {
    check_cases(
        &["--tidy"],
        &[
            (
                "Enddatum;Startdatum;Startzeit;Endzeit | 14.03.2024;13.03.2024;22:00;06:00",
                "2024-03-14T06:00,2024-03-13T22:00,22:00,06:00",
                &[],
            ),
            (
                "date1,date2,time2,time1 | 2024-03-13,2024-03-14,10:00,11:00",
                "2024-03-13T11:00,2024-03-14T10:00,10:00,11:00",
                &[],
            ),
            (
                "DOB,Time,Date | 1980-05-21,10:00,2024-03-13",
                "1980-05-21T00:00,10:00,2024-03-13T10:00",
                &[],
            ),
            (
                "Date,Time In,Time Out | 2024-03-13,09:00,17:00",
                "2024-03-13T09:00,09:00,17:00",
                &[],
            ),
            (
                "Ordered,Shipped,Time | 2024-03-13,2024-03-15,10:00",
                "2024-03-13T00:00,2024-03-15T10:00,10:00",
                &["tidy-doubtful"],
            ),
            (
                "Date,Time | 2024-03-13,10:00 | 2024-03-14,",
                "2024-03-13T10:00,10:00 | 2024-03-14T00:00,",
                &["missing-times"],
            ),
            (
                "Date,Hour | 2024-03-13,0 | 2024-03-13,1",
                "2024-03-13T00:00,0 | 2024-03-13T01:00,1",
                &[],
            ),
            (
                "Date,Hour | 2024-03-13,23 | 2024-03-13,24",
                "2024-03-13T23:00,23 | 2024-03-14T00:00,24",
                &["tidy-doubtful"],
            ),
        ],
    );
}

#[test]
fn what_may_be_no_time_of_day_is_not_added() {
    check_cases(
        &["--tidy"],
        &[
            (
                "Date,Overtime | 2024-03-13,01:30",
                "2024-03-13T00:00,01:30",
                &[],
            ),
            (
                "Date,HR | 2024-03-13,1 | 2024-03-14,0",
                "2024-03-13T00:00,1 | 2024-03-14T00:00,0",
                &[],
            ),
            (
                "Date,Sleep Time | 2024-03-13,07:30 | 2024-03-14,06:45",
                "2024-03-13T00:00,07:30 | 2024-03-14T00:00,06:45",
                &["tidy-given-up"],
            ),
            (
                "a.date,a.timedelta | 2024-03-13,0:04:15",
                "2024-03-13T00:00,0:04:15",
                &[],
            ),
            (
                "date,laptime | 2024-03-13,01:15",
                "2024-03-13T00:00,01:15",
                &[],
            ),
            (
                "order_date,order_cooking_time | 2024-03-13,01:15 | 2024-03-14,00:45",
                "2024-03-13T00:00,01:15 | 2024-03-14T00:00,00:45",
                &["tidy-given-up"],
            ),
            (
                "Date,Hour,Minute | 2024-03-13,23,5",
                "2024-03-13T00:00,23,5",
                &["tidy-given-up"],
            ),
            (
                "Date,Time | 2024-03-13,09:00-10:00 | 2024-03-13,10:00-11:00",
                "2024-03-13T00:00,09:00-10:00 | 2024-03-13T00:00,10:00-11:00",
                &["tidy-given-up"],
            ),
        ],
    );
}

#[test]
fn a_column_of_am_and_pm_applies_or_is_warned_of() {
    let file = "When,Half | 2024-03-13 12:15,AM | 2024-03-13 02:15,pm";
    check_cases(
        &["--tidy"],
        &[
            (file, "2024-03-13T00:15,AM | 2024-03-13T14:15,pm", &[]),
            (
                "Date,Time,AM/PM | 2024-03-13,12:05,PM | 2024-03-13,1:05,PM",
                "2024-03-13T12:05,12:05,PM | 2024-03-13T13:05,1:05,PM",
                &[],
            ),
        ],
    );
    check_cases(
        &[],
        &[(
            file,
            "2024-03-13T12:15,AM | 2024-03-13T02:15,pm",
            &["lost-meridiem"],
        )],
    );
    ingest(
        "When,Half\n2024-03-13 14:15,AM\n",
        &["--meridiem-column", "Half"],
    )
    .fails(1, "in.csv:2");
}

#[test]
fn parts_are_joined_however_they_are_typed() {
    let joined = |file: &str| {
        ingest(file.replace(" | ", "\n"), &["--tidy"])
            .is_quiet()
            .values()
    };
    for (file, instant) in [
        (
            "year,month,day,hour,minute,ampm | 2024,March,14,1,5,PM",
            "2024-03-14T13:05:00",
        ),
        (
            "Year,Month,Day,Hour,Minute,Second | 2024.0,3.0,13.0,5.0,0.0,12.25",
            "2024-03-13T05:00:12.250Z",
        ),
        ("year,doy,hour | 2024,366,23", "2024-12-31T23:00:00"),
        ("yy,mm,dd,hh,mm | 99,12,31,23,59", "1999-12-31T23:59:00"),
        (
            "year,month,day,time,tz | 2024,3,13,09:30,Europe/Berlin",
            "2024-03-13T08:30:00",
        ),
        (r#"{"year": 2024, "month": 2, "day": 29}"#, "2024-02-29"),
    ] {
        assert_eq!(joined(file), [instant], "{file}");
    }
}

#[test]
fn zone_columns_go_with_their_own_times() {
    check_cases(
        &["--tidy"],
        &[
            (
                "dep_at,arr_at,arr_tz,dep_tz | 2024-03-13 22:00,2024-03-14 10:00,Europe/London,America/New_York",
                "2024-03-14T02:00,2024-03-14T10:00,Europe/London,America/New_York",
                &[],
            ),
            (
                "at,time_zone | 2024-07-13 10:00,Berlin | 2024-07-13 10:00,Tokyo Standard Time",
                "2024-07-13T08:00,Berlin | 2024-07-13T01:00,Tokyo Standard Time",
                &[],
            ),
            (
                "at,city | 2024-07-13 10:00,Berlin",
                "2024-07-13T10:00,Berlin",
                &[],
            ),
            (
                "at,utc_offset | 2024-07-13 10:00,5.5",
                "2024-07-13T04:30,5.5",
                &[],
            ),
            (
                "at,gmt_offset_seconds | 2024-07-13 10:00,7200",
                "2024-07-13T08:00,7200",
                &[],
            ),
            // JavaScript counts these minutes westward, and others eastward.
            (
                "at,timezoneOffset | 2024-07-13 10:00,300",
                "2024-07-13T10:00,300",
                &["zone-unclear"],
            ),
            (
                "at,time_zone | 2024-03-13 10:00,Mars/Olympus",
                "2024-03-13T10:00,Mars/Olympus",
                &["zone-unclear"],
            ),
            (
                "at,tz | 2024-03-13 10:00,Asia/Tokyo | 2024-03-13 10:00,",
                "2024-03-13T01:00,Asia/Tokyo | 2024-03-13T10:00,",
                &["missing-zones"],
            ),
            (
                "at,offset | 2024-03-13 10:00,+09:00 | 2024-03-13 10:00,",
                "2024-03-13T01:00,+09:00 | 2024-03-13T10:00,",
                &["missing-zones"],
            ),
        ],
    );
    check_cases(
        &["--tidy", "--tz", "Europe/Oslo"],
        &[(
            "at,tz | 2024-03-13 10:00,Asia/Tokyo | 2024-03-13 10:00,",
            "2024-03-13T01:00,Asia/Tokyo | 2024-03-13T09:00,",
            &[],
        )],
    );
}

#[test]
fn an_interval_lends_its_end_the_date_and_shares_its_zone() {
    check_cases(
        &["--tidy"],
        &[
            (
                "shift,n | 2024-03-13 14:00-22:00,1 | 2024-03-13 22:00-06:00,2",
                "2024-03-13T14:00,2024-03-13T22:00,1 | 2024-03-13T22:00,2024-03-14T06:00,2",
                &[],
            ),
            (
                "MTU,n | 29.10.2023 05:00 - 29.10.2023 06:00 (CET/CEST),1",
                "2023-10-29T04:00,2023-10-29T05:00,1",
                &[],
            ),
        ],
    );
}

/// Each is a header, a row that fits a change, and one that does not.
const MISFITS: [[&str; 3]; 5] = [
    ["date,time", "2024-03-13,10:00", "2024-03-13,TBD"],
    [
        "at,tz",
        "2024-03-13 10:00,Asia/Tokyo",
        "2024-03-13 10:00,Mars",
    ],
    ["year,month,day", "2023,2,28", "2023,2,29"],
    ["paid,n", "$5.50,1", "ask,1"],
    [
        "slot,n",
        "2024-03-13 09:00 - 2024-03-13 10:00,1",
        "to be agreed,1",
    ],
];

#[test]
fn a_change_that_fits_four_cells_in_five_makes_the_fifth_a_bad_value() {
    for [header, fit, misfit] in MISFITS {
        let file = format!("{header}\n{fit}\n{fit}\n{misfit}\n{fit}\n{fit}\n");
        ingest(&file, &["--tidy"])
            .fails(1, "in.csv:4")
            .fails(1, "as most cells fit");
        let changed = ingest(format!("{header}\n{fit}\n"), &["--tidy"]).rows();
        let skipping = ingest(&file, &["--tidy", "--on-error", "skip"]);
        assert_eq!(skipping.rows(), [&*changed; 4].join(" | "));
        assert!(skipping.warning_codes().contains(&"bad-value"), "{header}");
    }
}

#[test]
fn a_change_that_fits_fewer_is_given_up_with_a_warning() {
    for [header, fit, misfit] in MISFITS {
        let file = format!("{header}\n{fit}\n{fit}\n{misfit}\n{misfit}\n{fit}\n");
        let ran = ingest(&file, &["--tidy"]);
        assert_eq!(
            ran.warns("only 60% of the filled cells fit").ok(),
            ingest(&file, &[]).ok()
        );
    }
}
