//! What a table remembers of how each folder writes its dates and numbers.

use super::Nights;

const DAY_FIRST: &str = "sold,v | 28/03/2024,1";
const MONTH_FIRST: &str = "sold,v | 03/29/2024,2";
const OPEN: &str = "sold,v | 02/04/2024,3";

#[test]
fn one_folder_never_settles_another() {
    let nights = Nights::new();
    nights
        .put("uk/1.csv", DAY_FIRST)
        .put("us/2.csv", OPEN)
        .load(&[]);
    assert_eq!(nights.outcomes(), "uk/1.csv loaded, us/2.csv ambiguous");
    nights.put("us/3.csv", MONTH_FIRST).load(&[]).ok();
    assert_eq!(
        nights.rows("v,sold"),
        "1,2024-03-28 | 2,2024-03-29 | 3,2024-02-04"
    );
}

#[test]
fn dated_folders_share_their_sender_s_memory() {
    let nights = Nights::new();
    nights.put("uk/2024-03-28/a.csv", DAY_FIRST).load(&[]).ok();
    nights
        .put("uk/2024-04-02/a.csv", OPEN)
        .load(&[])
        .is_quiet()
        .ok();
    assert_eq!(nights.rows("sold"), "2024-03-28 | 2024-04-02");
    assert!(
        nights.report()["columns"][0]["evidence"]
            .to_string()
            .contains("earlier files of its folder")
    );
}

#[test]
fn the_other_order_fails_until_it_is_confirmed_and_is_then_remembered() {
    let nights = Nights::new();
    nights.put("1.csv", DAY_FIRST).load(&[]).ok();
    let ran = nights
        .put("2.csv", MONTH_FIRST)
        .put("3.csv", OPEN)
        .load(&[]);
    ran.fails(
        3,
        "column \"sold\" is mm/dd/yyyy here, but earlier files of its folder have dd/mm/yyyy",
    );
    ran.fails(3, "in/2.csv:2  \"03/29/2024\"")
        .warns("in/3.csv: column \"sold\": its dates fit both orders");
    assert_eq!(nights.outcomes(), "2.csv order-changed, 3.csv loaded");

    nights
        .load(&["--date-order", "mdy"])
        .warns("--date-order decides")
        .ok();
    nights
        .put("4.csv", "sold,v | 02/04/2024,4")
        .load(&[])
        .is_quiet()
        .ok();
    assert_eq!(
        nights.rows("v,sold"),
        "1,2024-03-28 | 2,2024-03-29 | 3,2024-04-02 | 4,2024-02-04"
    );
}

#[test]
fn a_setting_outranks_the_memory_but_only_a_proof_changes_it() {
    let nights = Nights::new();
    nights.put("1.csv", DAY_FIRST).load(&[]).ok();
    nights
        .put("2.csv", OPEN)
        .load(&["--date-order", "mdy"])
        .warns("in/2.csv")
        .ok();
    nights.put("3.csv", "sold,v | 02/04/2024,4").load(&[]).ok();
    assert_eq!(
        nights.rows("v,sold"),
        "1,2024-03-28 | 3,2024-02-04 | 4,2024-04-02"
    );
}

#[test]
fn a_folder_that_has_proved_both_orders_settles_nothing() {
    let nights = Nights::new();
    nights
        .put("1.csv", DAY_FIRST)
        .put("2.csv", MONTH_FIRST)
        .load(&[])
        .ok();
    nights
        .put("3.csv", OPEN)
        .put("4.csv", "sold,v | 30/03/2024,4")
        .load(&[]);
    assert_eq!(nights.outcomes(), "3.csv ambiguous, 4.csv loaded");
}

#[test]
fn memory_outranks_spacing_and_covers_short_years_and_times_but_no_other_shape() {
    let nights = Nights::new();
    nights.put("1.csv", MONTH_FIRST).load(&[]).ok();
    nights.put(
        "2.csv",
        "sold,v | 01/01/2024,3 | 02/01/2024,4 | 03/01/2024,5 | 04/01/2024,6",
    );
    nights
        .put("3.csv", "sold,v | 2/4/24 1:05 PM,7")
        .put("4.csv", "sold,v | 02-04-2024,8")
        .load(&[]);
    assert_eq!(
        nights.outcomes(),
        "2.csv loaded, 3.csv loaded, 4.csv ambiguous"
    );
    assert!(
        nights
            .rows("v,sold")
            .ends_with("6,2024-04-01 | 7,2024-02-04T13:05")
    );
}

#[test]
fn a_convention_is_not_remembered_as_a_fact() {
    let nights = Nights::new();
    nights
        .put("1.csv", "sold,v | 02.04.2024,1")
        .load(&[])
        .warns("by the convention");
    nights
        .put("2.csv", "sold,v | 03.04.2024,2")
        .load(&[])
        .warns("by the convention");
    nights.put("3.csv", "sold,v | 28.04.2024,3").load(&[]).ok();
    nights
        .put("4.csv", "sold,v | 04.05.2024,4")
        .load(&[])
        .is_quiet()
        .ok();
}

#[test]
fn the_decimal_mark_is_remembered_too() {
    let nights = Nights::new();
    nights
        .put("de/1.csv", "sold;v;n | 2024-03-13;12,5;1")
        .put("us/1.csv", "sold,v,n | 2024-03-13,13.5,2")
        .load(&[])
        .ok();
    nights
        .put("de/2.csv", "sold;v;n | 2024-03-14;1.234;3")
        .put("de/3.csv", "sold;v;n | 2024-03-14;1,234;4.000");
    nights
        .put("us/2.csv", "sold,v,n | 2024-03-14,1.234,5")
        .put("us/3.csv", "sold,v,n | 2024-03-14,\"1,234\",6");
    nights.load(&[]).is_quiet().ok();
    assert_eq!(
        nights.rows("n,v"),
        "1,12.5 | 2,13.5 | 3,1234.0 | 4000,1.234 | 5,1.234 | 6,1234.0"
    );

    nights
        .put("new/1.csv", "sold,v,n | 2024-03-15,\"1,234\",7")
        .put("us/4.csv", "sold,v,n | 2024-03-15,\"$1,234.50\",8")
        .load(&[]);
    assert_eq!(nights.outcomes(), "new/1.csv bad-value, us/4.csv bad-value");
}

#[test]
fn a_forgotten_zone_draws_a_warning() {
    let nights = Nights::new();
    nights
        .put("1.csv", "sold,v | 2024-03-13 10:00,1")
        .load(&["--tz", "Europe/Berlin"])
        .ok();
    nights
        .put("2.csv", "sold,v | 2024-03-14 10:00,2")
        .load(&["--tz", "Europe/Berlin"])
        .is_quiet();
    nights.put("3.csv", "sold,v | 2024-03-15 10:00,3");
    nights.load(&["--fail-on", "reading-changed"]).fails(
        1,
        "without timeZoneName, and the last file of its folder with timeZoneName \"Europe/Berlin\"",
    );
    assert_eq!(nights.rows("v"), "1 | 2");
}

#[test]
fn partners_have_their_own_settings_and_names() {
    let files = r#"{"files": {"de/*": {"timeZoneName": "Europe/Berlin", "rename": {"Datum": "sold", "Betrag": "v"}}}}"#;
    let nights = Nights(Nights::new().0.with("config.json", files));
    let load = || nights.load(&["--config", "config.json"]);
    nights
        .put("de/1.csv", "Datum;Betrag | 28/03/2024 10:00;1")
        .put("uk/1.csv", "sold,v | 2024-03-28 10:00,2");
    load().is_quiet().ok();
    nights.put("uk/2.csv", "sold,v | 2024-04-02 10:00,3");
    load().is_quiet().ok();
    nights.put("de/2.csv", "Betrag;Datum | 4;02/04/2024 10:00");
    load().is_quiet().ok();
    assert_eq!(
        nights.rows("v,sold"),
        "1,2024-03-28T09:00 | 2,2024-03-28T10:00 | 3,2024-04-02T10:00 | 4,2024-04-02T08:00"
    );
}

#[test]
fn tidying_goes_on_as_in_the_first_load() {
    let header = "Date,Time,Paid,Slot,Note";
    let nights = Nights::new();
    nights.put(
        "1.csv",
        &format!(
            "{header} | 14/03/2025,09:30,\"$1,204.50\",2025-03-14 09:00 - 2025-03-14 10:00, a "
        ),
    );
    nights.load(&["--tidy"]).ok();
    nights.put(
        "2.csv",
        &format!("{header} | 02/04/2025,10:45,$7,2025-04-02 10:00 - 2025-04-02 11:00,\" $5 \""),
    );
    nights.load(&["--tidy"]).ok();
    assert_eq!(
        nights.rows("Date,Paid,SlotEnd,Note"),
        "2025-03-14T09:30,1204.5,2025-03-14T10:00,a | 2025-04-02T10:45,7.0,2025-04-02T11:00,$5"
    );
}
