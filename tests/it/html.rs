//! The tables of web pages.

use crate::harness::{Folder, check_replay, ingest, repeated, report_of};

#[track_caller]
fn gives(html: &str, table: &str) {
    assert_eq!(ingest(html, &[]).is_quiet().table(), table);
    check_replay(html, &[]);
}

#[test]
fn end_tags_may_be_missing_and_text_is_as_a_browser_shows_it() {
    gives(
        "<TABLE><TR><TH>day<TH>note<TR><TD>\n  2024-01-13&nbsp;<TD>a<br>b <b>c</b>&eacute; &lt;\
         <TR><TD>2024-01-14<TD><!-- <td>x --><script>write('<td>y')</script><style>td {}</style>z</TABLE>",
        "day,note | 2024-01-13,a b cé < | 2024-01-14,z",
    );
}

#[test]
fn spans_are_filled_and_the_rows_of_a_header_joined() {
    gives(
        "<table><thead><tr><td rowspan=2>Day<td colspan='2'>Temp<td rowspan=2>Site<tr><td>min<td>max</thead>\
         <tr><td rowspan=2>2024-01-13<td>1<td>2<td rowspan=0>north<tr><td colspan=2>3<tr><td>2024-01-14<td>4</tbody>\
         <tbody><tr><td>2024-01-15<td>5<td>6</table>",
        "Day,Temp min,Temp max,Site | 2024-01-13,1,2,north | 2024-01-13,3,3,north | 2024-01-14,4,,north | 2024-01-15,5,6,",
    );
}

#[test]
fn a_page_saved_as_xls_has_titles_totals_and_its_own_encoding() {
    let page = b"<meta http-equiv=Content-Type content='text/html; charset=windows-1252'><table>\
        <tr><td colspan=3>Statement<tr><td>Date<td>Text<td>Amount\
        <tr><td>13.01.2024<td>Caf\xe9<td>1,50<tr><td>14.01.2024<td>x<td>2,50<tr><td>Total<td><td>4,00</table>";
    let ran = Folder::new()
        .with("a.xls", page)
        .run(&["ingest", "a.xls", "-o", "-"]);
    assert_eq!(
        ran.table(),
        "Date,Text,Amount | 2024-01-13,Café,1.5 | 2024-01-14,x,2.5"
    );
    ran.notes("\"Statement\"").warns("Total");
}

#[test]
fn the_largest_dated_table_is_read_even_within_another() {
    let dated =
        "<table id=sales><tr><th>day<th>n<tr><td>2024-01-13<td>1<tr><td>2024-01-14<td>2</table>";
    let page = format!(
        "<!doctype html><table><tr><td>menu<td>{dated}<tr><td>a<td>b<tr><td>c<td>d<tr><td>e<td>f</table>\
         <table><caption>Old</caption><tr><th>on<th>m<tr><td>2023-01-13<td>5</table>"
    );
    assert_eq!(
        ingest(&page, &[]).warns("--table").table(),
        "day,n | 2024-01-13,1 | 2024-01-14,2"
    );
    for name in ["3", "Old"] {
        assert_eq!(
            ingest(&page, &["--table", name]).is_quiet().table(),
            "on,m | 2023-01-13,5"
        );
    }
    assert_eq!(
        report_of(&page, &[])["inputs"][0]["tables"][1]["name"],
        "sales"
    );
}

#[test]
fn a_lone_date_in_a_table_of_the_layout_is_not_the_table() {
    let page = "<table><tr><td>2024-01-13<tr><td><table><tr><th>site<th>n<tr><td>a<td>1<tr><td>b<td>2</table></table>";
    assert_eq!(
        ingest(page, &[]).warns("--table 1").table(),
        "site,n | a,1 | b,2"
    );
}

#[test]
fn a_caption_or_a_line_above_may_state_the_zone() {
    let rows = "<tr><th>time<th>n<tr><td>2024-01-13 10:00<td>1</table>";
    gives(
        &format!("<p>All times are UTC-5</p><table>{rows}"),
        "time,n | 2024-01-13T15:00,1",
    );
    gives(
        &format!("<table><caption>Time zone: Asia/Tokyo</caption>{rows}"),
        "time,n | 2024-01-13T01:00,1",
    );
}

#[test]
fn hidden_sort_keys_and_marks_of_footnotes_are_no_part_of_a_cell() {
    let page = "<table><tr><th>day<th>n<tr><th><span style='display: none'><span>0</span>2024</span>13 May 2024<td>1\
        <tr><th>14 May 2024<sup class=reference><a>[1]</a></sup><td>2</table>";
    gives(page, "day,n | 2024-05-13,1 | 2024-05-14,2");
    assert!(report_of(page, &[])["leftOut"].to_string().contains("[1]"));
}

#[test]
fn a_label_across_the_table_is_left_out_and_told_of() {
    let page = "<table><tr><th>day<th>n<tr><td>2024-01-13<td>1<tr><td colspan=2>Week 3<tr><td>2024-01-20<td>2</table>";
    assert_eq!(
        ingest(page, &[]).warns("Week 3").values(),
        ["2024-01-13", "2024-01-20"]
    );
}

#[test]
fn a_page_without_a_table_or_without_its_end_is_told_of() {
    ingest("\n\n<html><body><p>Please log in</body></html>", &[])
        .fails(1, "an HTML page without a table");
    let cut = ingest("<table><tr><th>day<th>n<tr><td>2024-01-13<td>1", &[]);
    assert_eq!(cut.warning_codes(), ["cut-short"]);
}

#[test]
fn a_long_table_keeps_every_row() {
    let rows = repeated(60_000, |n| {
        format!("<tr><td>2024-01-13</td><td>{n}</td></tr>\n")
    });
    let ran = ingest(
        format!("<table><tr><th>day<th>n{rows}<tfoot><tr><td>Total<td>1799970000</table>"),
        &[],
    );
    assert!(
        ran.warns("Total")
            .values_at(1)
            .into_iter()
            .eq((0..60_000).map(|n| n.to_string()))
    );
}

#[test]
fn spans_nesting_and_tables_have_limits() {
    let vast = format!(
        "<table><tr><td colspan=1000 rowspan=60000>{}<td>{}",
        "x".repeat(5000),
        "<tr><td>a".repeat(50_000)
    );
    ingest(vast, &[]).fails(1, "its spans fill more than the limit");
    ingest(
        format!(
            "<table><tr>{}",
            "<td colspan=99999999999999999999>x".repeat(21)
        ),
        &[],
    )
    .fails(1, "20,000 columns");
    ingest("<table><tr><td>".repeat(129), &[]).fails(1, "nested deeper than the limit of 128");
    ingest("<table><tr><td>a</table>".repeat(10_001), &[]).fails(1, "limit of 10,000 tables");
}
