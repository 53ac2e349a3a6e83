//! Sound inputs for each target to start from.

use std::path::Path;
use std::sync::Arc;

use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::{WriterProperties, WriterVersion};
use stampsift::arrow_array::types::{Int8Type, Int32Type};
use stampsift::arrow_array::*;

fn of_texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}

pub fn patterns() -> Vec<Vec<u8>> {
    of_texts(&[
        "yyyy-mm-dd[ HH:MM[:SS[.sss]]][z]\nat gt datetime('2024-01-05T09:30Z') and (at lt datetime('2025-01-05T09:30:00.25Z') or b ne datetimeoffset('2024-01-05T09:30+01:00'))\n2024-01-05 09:30:00.25+01:00\n2024-10-27 01:30",
        "%d %b %y %I:%M:%S.%f %p %z\n((at eq datetime('2024-01-05T09:30:00Z')))\n05 Jan 24 09:30:00.1 PM -0500",
        "EEE, d MMMM uuuu 'at' kk:mm VV\n\"a b\" le datetimeoffset('0001-01-01T00:00-14:00')\nFri, 5 January 2024 at 24:00 Europe/Rome",
        "%G-W%V-%u %j\n\n2020-W53-7 003",
    ])
}

pub fn values() -> Vec<Vec<u8>> {
    of_texts(&[
        "2024-01-05T09:30:00.123456789Z\n9999-12-31T23:59:59-14:00",
        "05/03/24 9:30 PM\n25/03/24 12:00 AM",
        "Fri, 05 Jan 2024 09:30:00 GMT\nJan 5th, 2024 9:30 EST",
        "2023-11-05 00:30\n2023-11-05 00:10\n2024-03-10 00:30",
        "1704447000\n1704447000.5",
        "2024年1月5日 9時30分\n令和6年1月5日",
        "2024-W01-5\n2024-Q1\n2024-005",
        "20240105T0930\n5 janv. 2024",
    ])
}

/// The files in a folder of `testdata`.
fn test_files(name: &str) -> Vec<Vec<u8>> {
    let mut folders = Path::new(env!("CARGO_MANIFEST_DIR"))
        .ancestors()
        .map(|folder| folder.join("testdata").join(name));
    let entries = folders.find_map(|folder| folder.read_dir().ok()).unwrap();
    let mut files: Vec<Vec<u8>> = entries
        .map(|entry| std::fs::read(entry.unwrap().path()).unwrap())
        .collect();
    files.sort();
    files
}

/// The layouts of the tests, and what those lack.
pub fn files() -> Vec<Vec<u8>> {
    let mut files = test_files("layouts");
    files.extend(of_texts(&[
        "{\"at\":{\"$date\":5},\"a\":{\"b\":[1,null]}}\n{\"at\":\"2024-01-05\",\"c\":\"\\u00e9\",\"d\":1e3}\n",
        "date;time;zone;price\n05.01.2024;9:30;CET;1.204,50 €\n25.01.2024;23:00;UTC;(3,00 €)\n",
        "year,month,day,hour,span\n2024,1,5,9,2024-01-05 09:00 - 10:00\n2024,2,29,24,2024-02-29 23:00 - 00:00\n",
        "<34>1 2003-10-11T22:14:15Z host app - some words\n<34>1 - host app - more words\n",
    ]));
    files
}

pub fn sheets() -> Vec<Vec<u8>> {
    let row = "<row><c s='1'><v>45296.5</v></c><c t='s'><v>1</v></c><c t='d'><v>2024-01-05T10:00:00</v></c><c t='b'><f>A1</f><v>0</v></c></row>";
    of_texts(&[&format!(
        "<worksheet><sheetData><row r='1'><c r='A1' t='s'><v>0</v></c><c t='inlineStr'><is><t>b&amp;_x0041_</t></is></c></row>{row}{row}</sheetData></worksheet>\n\
        <sst><si><t>at</t></si><si><r><t><![CDATA[1,5]]></t></r><rPh><t>x</t></rPh></si></sst>\n\
        <numFmt numFmtId='164' formatCode='[=0]0;d/m/yy'/><cellXfs><xf/><xf numFmtId='164'/></cellXfs>"
    )])
}

/// Parquet in each version, with and without dictionaries and Snappy, and both framings of Arrow.
pub fn columnar() -> Vec<Vec<u8>> {
    let lists = [Some(vec![Some(1), None]), None, Some(vec![])];
    let columns: [ArrayRef; 6] = [
        Arc::new(StringArray::from(vec![
            Some("2024-01-05"),
            None,
            Some("2024-01-05"),
        ])),
        Arc::new(TimestampMicrosecondArray::from(vec![0, 1, -1])),
        Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(lists)),
        Arc::new(DictionaryArray::<Int8Type>::from_iter(["a", "b", "a"])),
        Arc::new(BooleanArray::from(vec![Some(true), None, Some(false)])),
        Arc::new(Decimal128Array::from(vec![1, 2, 3])),
    ];
    let mut files = Vec::new();
    for pair in columns.chunks(2) {
        let batch =
            RecordBatch::try_from_iter(["at", "x"].into_iter().zip(pair.iter().cloned())).unwrap();
        for (version, compression, has_dictionary) in [
            (WriterVersion::PARQUET_1_0, Compression::SNAPPY, true),
            (WriterVersion::PARQUET_2_0, Compression::UNCOMPRESSED, false),
        ] {
            let properties = WriterProperties::builder()
                .set_writer_version(version)
                .set_compression(compression)
                .set_dictionary_enabled(has_dictionary);
            let mut writer =
                ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build())).unwrap();
            writer.write(&batch).unwrap();
            files.push(writer.into_inner().unwrap());
        }
        let mut stream =
            arrow_ipc::writer::StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
        let mut file = arrow_ipc::writer::FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
        stream.write(&batch).and(file.write(&batch)).unwrap();
        files.extend([stream.into_inner().unwrap(), file.into_inner().unwrap()]);
    }
    files
}

pub fn markup() -> Vec<Vec<u8>> {
    of_texts(&[
        "<?xml version='1.0' encoding='latin1'?><!DOCTYPE a [<!ENTITY e 'x'>]><a z='1'><g n='x'><r at='2024-01-13'><f name='a'>1</f><f name='b'>&e;</f></r>\
         <!-- c --><r at='2024-01-14'><f name='a'>&#233;</f><f name='b'><![CDATA[<]]></f></r><on>2</on></g><g><r><l k='1'><m/>t</l><l/></r></g></a>",
        "<d><c t='2024-01-13'><c u='USD' r='1.1'/><c u='JPY' r='2'/></c><c t='2024-01-14'><c u='USD' r='1.2'/></c></d>\n<p:x><t>1</t><t>2</t></p:x>",
        "<html><meta charset=utf-8><p>Times are UTC</p><table id=a><caption>T</caption><thead><tr><th rowspan=2>day<th colspan=2>t<tr><th>a<th>b</thead>\
         <tr><td rowspan=0>2024-01-13<td>1<td>&eacute;<tr><td colspan=2><span hidden>1</span>2<tr><td colspan=3>x<td><table><tr><td>1</table></table><script><td></script>",
        "<Workbook xmlns='urn:schemas-microsoft-com:office:spreadsheet'><Worksheet Name='S'><Table><Row><Cell MergeAcross='1'><Data Type='String'>day</Data></Cell></Row>\
         <Row Index='3' Span='1'><Cell><Data Type='DateTime'>2024-01-13T00:00:00.000</Data></Cell><Cell Index='4' Formula='=1'><Data Type='Number'>1.5</Data></Cell></Row></Table></Worksheet></Workbook>",
    ])
}

/// SQLite and Avro.
pub fn databases() -> Vec<Vec<u8>> {
    test_files("databases")
}

/// Wide tables, several tables, headers of several rows, boxes and marked logs.
pub fn shapes() -> Vec<Vec<u8>> {
    of_texts(&[
        "k,2024-01-13,2024-01-14,1960\na,1,,2\n\"b,\",3,4,5\n",
        "Year,Nov,Dec,Jan\n2019-20,1,2,3\n2020/21,4,5,6\n",
        "day,23:00,00:00-01:00,1:30 AM\n2024-10-26,1,2,3\n,4,5,6\n",
        "Cash\nday,n,sum\n2024-01-13,1,1\n2024-01-14,2,3\nsum,3,\n\nFees\nmonth,a\n2024-01,6\n2024-02,8\n\nday,n,sum\n2024-01-15,1,1\n",
        "id   name\n1    north\n2    south\n\nReadings\ndate        id\n2024-01-13  1\n2024-01-14  1\n",
        ",Temp,,Wind,\nDate,min,max,min,max\n,°C,°C,m/s,m/s\n2024-01-13,1,2,3,4\n2024-01-14,1,2,3,4\n",
        "# A\n| a | b |\n|-|-|\n| x\\| | 1 |\n\n┌───┬───┐\n│ d ┆ n │\n│ --- ┆ --- │\n│ date ┆ i64 │\n╞═══╪═══╡\n│ **2024-01-13** ┆ 1 │\n└───┴───┘\n",
        "Log file created at: 2023/12/31\nI1231 23:59:00.000001 1 a.go:1] a\n b\nW0101 00:01:00.000000 1 a.go:2] c\n",
        "[31.12.20, 22:15:03] Ann: hi\n\u{200e}[01.01.21, 09:00:00] Bo: a\nb\n",
        "Ann, [31.12.20 22:15]\nhi\n\nBo, [01.01.21 09:00]\nok\n",
    ])
}
