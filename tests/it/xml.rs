//! XML documents, and Excel's XML workbooks.

use fastrand::Rng;
use serde_json::json;

use crate::harness::{Folder, check_replay, gzip, ingest, repeated, report_of};

#[track_caller]
fn gives(xml: &str, table: &str) {
    assert_eq!(ingest(xml, &[]).is_quiet().table(), table);
    assert_eq!(ingest(xml, &["--chunk-bytes", "1"]).table(), table);
    check_replay(xml, &[]);
}

#[test]
fn attributes_and_children_are_columns() {
    gives(
        "<log xmlns='urn:a' xmlns:p='urn:p'><e id='1'><at>2024-01-13</at><p:sum unit='EUR'> 1.5 </p:sum><by><name>A &amp; B</name></by></e>\
         <e id='2'><by><name><![CDATA[<C>]]></name></by><!-- <at>no</at> --><at>2024-01-14</at></e></log>",
        "id,at,sum,sum.unit,by.name | 1,2024-01-13,1.5,EUR,A & B | 2,2024-01-14,,,<C>",
    );
    gives(
        "<a><e><title>x</title><dc:title>y</dc:title><at>2024-01-13</at></e><e><at>2024-01-14</at></e></a>",
        "title,dc:title,at | x,y,2024-01-13 | ,,2024-01-14",
    );
}

#[test]
fn children_that_repeat_are_named_numbered_or_a_list() {
    let rows = |row: fn(usize) -> String| format!("<rows>{}</rows>", repeated(2, row));
    gives(
        &rows(|n| {
            format!(
                "<row><field name='created'>170514000{n}000</field><field name='n'>{n}</field></row>"
            )
        }),
        "created,n | 2024-01-13T10:00,0 | 2024-01-13T10:00:01.000Z,1",
    );
    gives(
        &rows(|n| format!("<tr><td>2024-01-1{n}</td><td>{n}</td></tr>")),
        "td,td_2 | 2024-01-10,0 | 2024-01-11,1",
    );
    let listed = ingest(
        "<a><e at='2024-01-13'><tag>x</tag><link to='\"'>t<b>1</b></link><tag>y</tag><link/></e><e at='2024-01-14'><tag>z</tag></e></a>",
        &[],
    );
    assert_eq!(listed.values_at(1), [r#"["x","y"]"#, r#"["z"]"#]);
    assert_eq!(
        listed.values_at(2),
        [r##"[{"to":"\"","b":"1","#text":"t"},{}]"##, ""]
    );
}

#[test]
fn one_record_with_its_date_twice_does_not_cost_the_column() {
    gives(
        "<a><e n='1'><at>2024-01-13</at><at>2024-01-15</at></e><e n='2'><at>2024-01-14</at></e></a>",
        "n,at,at_2 | 1,2024-01-13,2024-01-15 | 2,2024-01-14,",
    );
}

#[test]
fn measurements_take_their_date_from_the_element_that_groups_them() {
    let rates = "<rate of='USD' is='1.5'/><rate of='JPY' is='160.5'/>";
    let table = "of,is,day.on | USD,1.5,2024-01-10 | JPY,160.5,2024-01-10 | USD,1.5,2024-01-11 | JPY,160.5,2024-01-11";
    gives(
        &format!(
            "<all>{}</all>",
            repeated(2, |n| format!("<day on='2024-01-1{n}'>{rates}</day>"))
        ),
        table,
    );
    gives(
        &format!(
            "<all>{}</all>",
            repeated(2, |n| format!("<day>{rates}<on>2024-01-1{n}</on></day>"))
        ),
        table,
    );
    gives(
        &format!("<all><day on='2024-01-10'>{rates}</day></all>"),
        "of,is,day.on | USD,1.5,2024-01-10 | JPY,160.5,2024-01-10",
    );
}

#[test]
fn rows_of_several_series_are_told_apart_by_their_ancestors() {
    let series = |n| {
        format!(
            "<series><key><v id='AREA' value='a{n}'/><v id='UNIT' value='kg'/></key><obs at='2024-01'/><obs at='2024-02'/></series>"
        )
    };
    gives(
        &format!(
            "<data made='2024-05-01T10:00:00Z'>{}</data>",
            repeated(2, series)
        ),
        "at,series.key.AREA,series.key.UNIT | 2024-01-01,a0,kg | 2024-02-01,a0,kg | 2024-01-01,a1,kg | 2024-02-01,a1,kg",
    );
}

#[test]
fn a_date_in_the_header_does_not_make_rows_of_whatever_is_most_repeated() {
    let head = "<head><made>2024-05-01</made></head>";
    let series = repeated(3, |n| {
        format!(
            "<series><key><v id='A' value='a{n}'/><v id='B' value='b'/><v id='C' value='c'/></key>\
             <obs><dim value='2006'/><n>1</n></obs><obs><dim value='2009'/><n>2</n></obs></series>"
        )
    });
    let ran = ingest(format!("<data>{head}{series}</data>"), &[]);
    assert_eq!(ran.is_quiet().values(), ["2006", "2009"].repeat(3));
    let filters = repeated(9, |n| format!("<filter name='f' gain='{n}'/>"));
    let sites = "<site from='2024-01-13' lat='1'/><site from='2024-01-14' lat='2'/>";
    let ran = ingest(format!("<data>{head}{filters}{sites}</data>"), &[]);
    assert_eq!(
        ran.warns("/data/filter").values(),
        ["2024-01-13", "2024-01-14"]
    );
}

#[test]
fn a_name_that_starts_with_dt_vouches_for_a_date_in_digits() {
    let rows = repeated(2, |n| {
        format!("<T><DTPOSTED>2024011{n}120000</DTPOSTED><DTYPE>1705140000</DTYPE></T>")
    });
    gives(
        &format!("<OFX>{rows}</OFX>"),
        "DTPOSTED,DTYPE | 2024-01-10T12:00,1705140000 | 2024-01-11T12:00,1705140000",
    );
}

#[test]
fn the_details_of_a_dated_record_are_no_rows() {
    let records = [
        "<link href='a'/><link href='b' length='12'/><title>t</title>",
        "<data><item name='User'>ann</item><item name='Pid'>4</item><item name='Type'>3</item></data>",
        "<amount>1.5</amount><details><part><on>2024-02-01</on><n>1</n></part><part><on>2024-02-02</on><n>2</n></part></details>",
    ];
    for record in records {
        let xml = format!(
            "<a>{}</a>",
            repeated(3, |n| format!("<e><at>2024-01-1{n}</at>{record}</e>"))
        );
        assert_eq!(
            ingest(xml, &[]).values(),
            ["2024-01-10", "2024-01-11", "2024-01-12"],
            "{record}"
        );
    }
}

#[test]
fn a_file_of_one_record_has_the_columns_of_a_longer_one() {
    gives(
        "<log v='1'><e id='1'><at>2024-01-13</at></e></log>",
        "id,at | 1,2024-01-13",
    );
    ingest("<?xml version='1.0'?><log/>", &[]).fails(1, "it is empty");
}

#[test]
fn elements_may_follow_each_other_without_a_root() {
    let document = "\u{feff}<?xml version='1.0'?>\r\n<e><at>2024-01-13</at><n>1</n></e>\r\n";
    gives(&document.repeat(2), "at,n | 2024-01-13,1 | 2024-01-13,1");
    ingest(format!("{document}{document}Fatal error"), &[])
        .warns("text outside its elements: \"Fatal error\"");
}

#[test]
fn other_tables_are_named_and_can_be_picked() {
    let xml = "<a><made>2024-05-01</made><x at='2024-01-13'/><x at='2024-01-14'/><x at='2024-01-15'/>\
        <b><y on='2023-01-13'/><y on='2023-01-14'/></b></a>";
    ingest(xml, &[]).warns("\"/a/b/y\"; --table /a/b/y picks another");
    for name in ["2", "y", "b/y", "/a/b/y"] {
        assert_eq!(
            ingest(xml, &["--table", name]).is_quiet().table(),
            "on | 2023-01-13 | 2023-01-14"
        );
    }
    ingest(xml, &["--table", "z"]).fails(2, "the tables are \"/a/x\", \"/a/b/y\"");
    let report = report_of(xml, &[]);
    assert_eq!(
        report["inputs"][0]["tables"][1],
        json!({"name": "/a/b/y", "rows": 2, "dated": true, "read": false, "settings": {"table": "/a/b/y"}})
    );
    assert_eq!(report["leftOut"][0]["place"], "/a/made");
}

#[test]
fn what_would_be_lost_beside_the_rows_draws_a_warning() {
    let rows = "<p at='2024-01-13'/><p at='2024-01-14'/>";
    ingest(format!("<a><f>{rows}</f><p at='2024-01-15'/></a>"), &[]).warns("\"/a/p\"");
    ingest(format!("<a><g n='x'>{rows}</g><g n='y'/></a>"), &[]).warns("\"/a/g\"");
    let long = "x".repeat(5000);
    ingest(
        format!("<a><g n='{long}'>{rows}</g><g n='y'>{rows}</g></a>"),
        &[],
    )
    .warns("\"/a/g/@n\"");
}

#[test]
fn a_wrapper_may_state_the_zone() {
    gives(
        "<a><timezone>America/Denver</timezone><r at='2024-01-13 10:00'/><r at='2024-01-14 10:00'/></a>",
        "at | 2024-01-13T17:00 | 2024-01-14T17:00",
    );
}

#[test]
fn no_entity_is_expanded_and_no_file_is_read() {
    let folder = Folder::new().with("secret.txt", "the secret");
    let declared = format!(
        "<!DOCTYPE a [<!-- it's > --><!ENTITY x SYSTEM 'file://{}'><!ENTITY lol 'ha>'><!ENTITY b '&lol;&lol;'>]>",
        folder.path("secret.txt").display()
    );
    let xml = format!(
        "{declared}<a><r at='2024-01-13' t='&b; &#65;&#55357;&#56832;'>&x; R&D</r><r at='2024-01-14'/></a>"
    );
    for flags in [&[][..], &["--chunk-bytes", "1"]] {
        let ran = ingest(&xml, flags);
        assert_eq!(
            ran.table(),
            r#"r,at,t | "&x; R&D",2024-01-13,"&b; A😀" | ,2024-01-14,"#
        );
        assert_eq!(ran.warning_codes(), ["entities-kept"]);
    }
}

#[test]
fn the_declared_encoding_counts_unless_it_cannot_be_true() {
    let xml = |label: &str| {
        format!(
            "<?xml version='1.0' encoding='{label}'?><a><r at='2024-01-13'>café</r><r at='2024-01-14'/></a>"
        )
    };
    let latin = |text: String| Vec::from_iter(text.chars().map(|letter| letter as u8));
    let wide = Vec::from_iter(
        format!("\u{feff}{}", xml("UTF-16"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes),
    );
    for file in [
        latin(xml("ISO-8859-1")),
        wide,
        xml("UTF-16").into_bytes(),
        gzip(xml("UTF-8").as_bytes()),
    ] {
        assert_eq!(ingest(file, &[]).is_quiet().values(), ["café", ""]);
    }
    let mislabelled = ingest(latin(xml("UTF-8")), &[]);
    assert_eq!(
        mislabelled.warns("was read as windows-1252").values(),
        ["café", ""]
    );
}

#[test]
fn a_document_that_is_cut_or_broken_is_an_error() {
    let xml = "<?xml version='1.0'?><a>\n<r at='2024-01-13'><n>1</n></r>\n<r at='2024-01-14'/></a>";
    for end in xml.find("<a>").unwrap() + 1..xml.len() {
        ingest(&xml[..end], &[]).fails(1, "its XML is");
    }
    ingest(xml.replace("</n>", "</m>"), &[]).fails(
        1,
        "in.csv:2: its XML is broken: \"m\" ends where \"n\" is open",
    );
    ingest(xml.replace("<r at", "<r at='x' at"), &[]).fails(1, "has the attribute \"at\" twice");
}

#[test]
fn a_bad_value_has_the_line_of_its_row() {
    let rows = repeated(9000, |_| "<r>\n<at>2024-01-13</at></r>\n".into());
    ingest(format!("<a>\n{rows}<r><at>soon</at></r></a>"), &[]).fails(1, "in.csv:18002  \"soon\"");
}

#[test]
fn nesting_paths_and_rows_have_limits() {
    let nested =
        |depth: usize| format!("{}2024-01-13{}", "<a>".repeat(depth), "</a>".repeat(depth));
    assert_eq!(ingest(nested(128), &[]).values(), ["2024-01-13"]);
    ingest(nested(129), &[]).fails(1, "nested deeper than the limit of 128");
    ingest(
        format!("<a>{}</a>", repeated(50_000, |n| format!("<e{n}/>"))),
        &[],
    )
    .fails(1, "50,000 different paths");
    ingest(format!("<a><{}/></a>", "e".repeat(2000)), &[]).fails(1, "limit of 2,000 bytes");
    let half = format!("<t>{}</t>", "x".repeat(33 << 20));
    ingest(
        format!("<a><r at='2024-01-13'>{half}{half}</r><r at='2024-01-14'/></a>"),
        &[],
    )
    .fails(1, "64 MiB");
}

#[test]
fn names_in_brackets_are_no_markup() {
    assert_eq!(
        ingest("<DATE>,<CLOSE>\n20240113,1\n", &[]).table(),
        "<DATE>,<CLOSE> | 2024-01-13,1"
    );
    assert_eq!(
        ingest("<b><i>a</i></b>,day\nx,2024-01-13\n", &[]).values_at(1),
        ["2024-01-13"]
    );
}

/// Known rows, in groups and among comments and other elements, must come back whatever the pieces are.
#[test]
fn seeded_documents_give_their_rows_in_any_pieces() {
    for seed in 0..25 {
        let mut random = Rng::with_seed(seed);
        let noise = [
            "",
            "\n  ",
            "\r\n",
            "<!-- <r at='1999-01-01'> -->",
            "<?note <r> ?>",
        ];
        let mut xml = String::from("<all><head><r>none</r></head>");
        let mut expected = String::from("at,n,t,group.name");
        for group in 0..random.usize(2..6) {
            let name = format!("<name>g{group}</name>");
            let is_name_first = random.bool();
            xml += &format!("<group>{}", if is_name_first { &name } else { "" });
            for row in 0..random.usize(5..400) {
                let (text, written) = [
                    ("é", "&#233;"),
                    ("a<b>", "<![CDATA[a<b>]]>"),
                    ("a & b", " a &amp; b\n"),
                    ("", ""),
                ][random.usize(..4)];
                let day = 1 + row % 28;
                let between = noise[random.usize(..noise.len())];
                xml += &format!(
                    "{between}<r at='2024-02-{day:02}'>{between}<n>{row}</n><t>{written}</t></r>"
                );
                expected += &format!(" | 2024-02-{day:02},{row},{text},g{group}");
            }
            xml += &format!("{}</group>", if is_name_first { "" } else { &name });
        }
        let chunk_bytes = random.usize(1..3000).to_string();
        assert_eq!(
            ingest(xml + "</all>", &["--chunk-bytes", &chunk_bytes]).table(),
            expected,
            "seed {seed}"
        );
    }
}

#[test]
fn a_folder_of_documents_is_read_but_one_beside_other_tables_is_passed_over() {
    let xml = "<a><r at='2024-01-13' n='1'/><r at='2024-01-14' n='2'/></a>";
    let folder = Folder::new().with("in/1.xml", xml).with("in/2.xml", xml);
    assert_eq!(
        folder
            .run(&["ingest", "in", "-o", "-"])
            .is_quiet()
            .values()
            .len(),
        4
    );
    let folder = Folder::new()
        .with("in/about.xml", xml)
        .with("in/a.csv", "day,n\n2024-02-13,1\n");
    assert_eq!(
        folder
            .run(&["ingest", "in", "-o", "-"])
            .warns("in/about.xml")
            .table(),
        "day,n | 2024-02-13,1"
    );
}

fn workbook(sheets: &str) -> String {
    let namespace = "urn:schemas-microsoft-com:office:spreadsheet";
    format!(
        "<?xml version='1.0'?><?mso-application progid='Excel.Sheet'?><Workbook xmlns='{namespace}' xmlns:ss='{namespace}'>{sheets}</Workbook>"
    )
}

fn cell(kind: &str, value: &str) -> String {
    format!("<Cell><Data ss:Type='{kind}'>{value}</Data></Cell>")
}

#[test]
fn excels_xml_is_a_workbook() {
    let names = ["day", "clock", "n", "ok", "note"]
        .map(|name| cell("String", name))
        .concat();
    let row = |day: &str| {
        let start = [
            cell("DateTime", day),
            cell("DateTime", "1899-12-31T09:30:00.000"),
        ]
        .concat();
        let rich = "<Cell><ss:Data ss:Type='String'><B>a</B> b</ss:Data><Comment><Data>no</Data></Comment></Cell>";
        format!(
            "<Row>{start}<Cell ss:Index='4'><Data ss:Type='Boolean'>1</Data></Cell>{rich}</Row>"
        )
    };
    let merged = format!(
        "<Row>{}<Cell ss:MergeAcross='1'/>{}</Row>",
        cell("DateTime", "2024-01-15T00:00:00"),
        cell("Boolean", "0")
    );
    let rows = [
        row("2024-01-13T00:00:00.000"),
        row("2024-01-14T10:00:00.000"),
        merged,
    ]
    .concat();
    let xml = workbook(&format!(
        "<Worksheet ss:Name='About'><Table><Row>{}</Row></Table></Worksheet>\
         <Worksheet ss:Name='Data'><Table><Row ss:Index='3'>{names}</Row>{rows}</Table></Worksheet>",
        cell("String", "made by hand")
    ));
    assert_eq!(
        ingest(&xml, &[]).table(),
        "day,clock,n,ok,note | 2024-01-13,09:30:00,,true,a b | 2024-01-14T10:00,09:30:00,,true,a b | 2024-01-15,,,false,"
    );
    assert_eq!(ingest(&xml, &["--table", "About"]).table(), "made by hand");
    ingest(&xml[..xml.len() - 30], &[]).fails(1, "XML");
    check_replay(xml, &[]);
}

#[test]
fn a_long_sheet_of_excels_xml_keeps_its_rows_and_loses_its_total() {
    let row = |n: usize| {
        format!(
            "<Row>{}{}</Row>",
            cell("DateTime", "2024-01-13T00:00:00"),
            cell("Number", &n.to_string())
        )
    };
    let line = |cells: [String; 2]| format!("<Row>{}</Row>", cells.concat());
    let head = line([cell("String", "day"), cell("String", "n")]);
    let total = line([cell("String", "Total"), cell("Number", "799980000")]);
    let xml = workbook(&format!(
        "<Worksheet ss:Name='S'><Table>{head}{}{total}</Table></Worksheet>",
        repeated(40_000, row)
    ));
    let ran = ingest(xml, &[]);
    assert!(
        ran.warns("Total")
            .values_at(1)
            .into_iter()
            .eq((0..40_000).map(|n| n.to_string()))
    );
}
