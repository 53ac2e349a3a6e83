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

/// The layouts of the tests, and what those lack.
pub fn files() -> Vec<Vec<u8>> {
    let mut folders = Path::new(env!("CARGO_MANIFEST_DIR"))
        .ancestors()
        .map(|folder| folder.join("testdata/layouts"));
    let entries = folders.find_map(|folder| folder.read_dir().ok()).unwrap();
    let mut files: Vec<Vec<u8>> = entries
        .map(|entry| std::fs::read(entry.unwrap().path()).unwrap())
        .collect();
    files.sort();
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
