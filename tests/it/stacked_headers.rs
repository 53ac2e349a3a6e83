//! Headers of several rows.

use crate::harness::{Ran, check_replay, ingest};

fn below(header: &str, flags: &[&str]) -> Ran {
    let file = format!(
        "{}\n2024-01-13,1,2,3,4\n2024-01-14,5,6,7,8\n",
        header.replace(" | ", "\n")
    );
    check_replay(&file, flags);
    let ran = ingest(file, flags);
    assert_eq!(ran.values(), ["2024-01-13", "2024-01-14"], "{header}");
    ran
}

fn names(ran: &Ran) -> &str {
    ran.ok().lines().next().unwrap()
}

#[test]
fn a_name_is_its_parts_where_one_row_does_not_tell_the_columns_apart() {
    let joined = "Date,Temp min,Temp max,Wind min,Wind max";
    let headers = [
        "Date,Temp,,Wind, | ,min,max,min,max",
        ",Temp,,Wind, | Date,min,max,min,max",
        "Date,Temp,Temp,Wind,Wind | Date,min,max,min,max",
        ",Temp,Temp,Wind,Wind | ,min,max,min,max | Date,,,,",
        "Weather | ,Temp,,Wind, | Date,min,max,min,max | ,°C,°C,m/s,m/s",
    ];
    for header in headers {
        assert_eq!(names(below(header, &[]).is_quiet()), joined, "{header}");
    }
    assert_eq!(
        names(&below(",2023,,2024, | Date,in,out,in,out", &[])),
        "Date,2023 in,2023 out,2024 in,2024 out"
    );
}

#[test]
fn names_that_were_whole_stay_as_they_are() {
    let grouped = below(",Temp,,Wind, | Date,min,max,speed,dir", &[]);
    assert_eq!(
        names(grouped.notes("--header-rows 2")),
        "Date,min,max,speed,dir"
    );
    assert_eq!(
        names(&below("Date,a,b,c,d | ,kg,kg,m,m", &[])),
        "Date,a,b,c,d"
    );
    assert_eq!(
        names(&below("Station,North | Date,a,a,b,c", &[])),
        "Date,a,a_2,b,c"
    );
    assert_eq!(
        names(&below("Date,a,b,c,a | ,kg,kg,m,m", &[])),
        "Date,a,b,c,a_2"
    );
}

#[test]
fn the_setting_decides() {
    let distinct = ",Temp,,Wind, | Date,min,max,speed,dir";
    let joined = "Date,Temp min,Temp max,Wind speed,Wind dir";
    assert_eq!(names(&below(distinct, &["--header-rows", "2"])), joined);
    assert_eq!(
        names(&below(
            &format!("A title | {distinct}"),
            &["--header-rows", "2", "--skip-lines", "1"]
        )),
        joined
    );
    assert_eq!(
        names(&below("Date,a,b,c,d | ,kg,kg,m,m", &["--header-rows", "2"])),
        "Date,a kg,b kg,c m,d m"
    );
    for flags in [
        &["--header-rows", "1"][..],
        &["--skip-lines", "1", "--header"],
    ] {
        assert_eq!(
            names(&below(",Temp,,Wind, | Date,min,max,min,max", flags)),
            "Date,min,max,min_2,max_2"
        );
    }
    ingest("a\n1\n", &["--header-rows", "0"]).fails(2, "headerRows must be from 1 to 20");
}
