"""xls, ods and xlsb, and the corners of xlsx that its specification allows."""

import datetime as dt
import struct
import zipfile

import pytest
import stampsift
import xlwt
from odf import opendocument, table, text

OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
EXPECTED = [
    {"at": "2024-01-05T09:30:00.000Z", "x": 1.125, "ok": False, "code": "007"},
    {"at": "2024-01-06T00:00:00.000Z", "x": 1e16, "ok": True, "code": "é"},
]
CELLS = [
    ["at", "x", "ok", "code"],
    [dt.datetime(2024, 1, 5, 9, 30), 1.125, False, "007"],
    [dt.datetime(2024, 1, 6), 1e16, True, "é"],
]


def write_zip(parts):
    with zipfile.ZipFile("in", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def relations(**targets):
    each = (f'<Relationship Id="{kind}" Type="{OFFICE}/{kind}" Target="{path}"/>' for kind, path in targets.items())
    return f"<Relationships>{''.join(each)}</Relationships>"


def write_xls(counts_from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = counts_from_1904
    sheet, date = book.add_sheet("S"), xlwt.easyxf(num_format_str="d/m/yy h:mm")
    for row, cells in enumerate(CELLS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[date] * isinstance(cell, dt.datetime))
    book.save("in")


def write_ods():
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="S")
    for cells in CELLS:
        sheet.addElement(row := table.TableRow())
        for cell in cells:
            attributes = {
                str: {"valuetype": "string"},
                float: {"valuetype": "float", "value": cell},
                bool: {"valuetype": "boolean", "booleanvalue": str(cell).lower() if cell in (0, 1) else None},
                dt.datetime: {"valuetype": "date", "datevalue": str(cell).replace(" ", "T")},
            }
            row.addElement(element := table.TableCell(**attributes[type(cell)]))
            element.addElement(text.P(text=str(cell)))
    book.spreadsheet.addElement(sheet)
    book.save("in")


def write_xlsb():
    """No library writes it, so these are the records of [MS-XLSB], by their numbers."""

    def record(number, body=b""):
        return (
            (bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])) + bytes([len(body)]) + body
        )

    def wide(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def cell_record(column, cell):
        if isinstance(cell, dt.datetime):
            return record(5, struct.pack("<IId", column, 1, (cell - dt.datetime(1899, 12, 30)) / dt.timedelta(1)))
        start = struct.pack("<II", column, 0)
        if isinstance(cell, str):
            return record(6, start + wide(cell))
        return (
            record(4, start + bytes([cell])) if isinstance(cell, bool) else record(5, start + struct.pack("<d", cell))
        )

    sheet = record(129) + record(148, struct.pack("<4I", 0, 2, 0, 3)) + record(145)
    for row, cells in enumerate(CELLS):
        sheet += record(0, struct.pack("<I21x", row)) + b"".join(map(cell_record, range(4), cells))
    formats = b"".join(record(47, struct.pack("<HH12x", 0, number)) for number in (0, 22))
    listed = record(156, bytes(8) + wide("worksheet") + wide("S"))
    parts = {
        "_rels/.rels": relations(officeDocument="xl/workbook.bin"),
        "xl/workbook.bin": record(131) + record(143) + listed + record(144) + record(157, bytes(26)) + record(132),
        "xl/_rels/workbook.bin.rels": relations(worksheet="worksheets/sheet1.bin"),
        "xl/styles.bin": record(617, struct.pack("<I", 2)) + formats + record(618),
        "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
    }
    write_zip(parts)


@pytest.mark.parametrize("write", [write_xls, lambda: write_xls(True), write_ods, write_xlsb])
def test_each_kind_gives_its_typed_cells(ingest, write):
    write()
    for options in ([], ["--timestamp-format", "dd/mm/yyyy"], ["--decimal-separator", ","]):
        assert ingest("in", *options).rows == EXPECTED
    with open("in", "r+b") as file:
        file.truncate(700)
    ingest("in").fails("error: in: ")


def write_xlsx(cells, folder="xl/", target="worksheets/sheet1.xml", code="yyyy-mm-dd", strings=""):
    """One column `x` of these cells, beside a count."""
    name = '<c t="inlineStr"><is><t>{}</t></is></c>'.format
    rows = [name("x") + name("n"), *(f"{cell}<c><v>{count}</v></c>" for count, cell in enumerate(cells))]
    formats = f'<numFmts><numFmt numFmtId="164" formatCode="{code}"/></numFmts>'
    parts = {
        "workbook.xml": '<workbook><sheets><sheet name="S" r:id="worksheet"/></sheets></workbook>',
        "_rels/workbook.xml.rels": relations(worksheet=target, styles="looks.xml", sharedStrings="texts.xml"),
        "looks.xml": f'<styleSheet>{formats}<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>',
        "texts.xml": f"<sst>{strings}</sst>",
        "worksheets/sheet1.xml": f"<worksheet><sheetData><row>{'</row><row>'.join(rows)}</row></sheetData></worksheet>",
    }
    parts = {folder + name: content for name, content in parts.items()}
    write_zip(parts | {"_rels/.rels": relations(officeDocument=f"/{folder}workbook.xml")})


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ([f'<c t="b"><v>{word}</v></c>' for word in ("false", "true", "0", " 1 ")], [False, True, False, True]),
        (['<c t="inlineStr"><v>a</v><is><t>a</t></is></c>'], ["a"]),
        (['<c t="str"><v>_xD83D__xDE00_ _xD83D_ _x005F_x0041_ _x+041_</v></c>'], ["😀 _xD83D_ _x0041_ _x+041_"]),
        (['<c t="str"><v>a<!-- <v> -->b<?mark > ?>c<![CDATA[<!--d-->]]></v></c>'], ["abc<!--d-->"]),
        (['<c s="1"><v>452<!-- -->9&#54;</v></c>'], ["2024-01-05T00:00:00.000Z"]),
        (["<c><v>9007199254740993</v></c>", "<c><v>-9223372036854775807</v></c>"], [2**53 + 1, 1 - 2**63]),
        (['<c t="d"><v>2024-01-05T10:00:00.1234567</v></c>'], ["2024-01-05T10:00:00.123Z"]),
        (['<c t="d"><v>2024-01-05T10:00:00+01:00</v></c>'], ["2024-01-05T09:00:00.000Z"]),
    ],
)
def test_xlsx_cells(ingest, cells, values):
    write_xlsx(cells)
    assert ingest("in").column("x") == values


def test_a_long_shared_text_comes_in_small_batches(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = ["short", "long " * 6000 + "text"]
    choices = [0] * 2000 + [1] * 3000
    cells = [f'<c t="s"><v>{choice}</v></c>' for choice in choices]
    write_xlsx(cells, strings="".join(f"<si><t>{each}</t></si>" for each in texts))
    batches = [batch.to_arrow() for batch in stampsift.read("in")]
    rows = [row for batch in batches for row in batch.to_pylist()]
    assert rows == [{"x": texts[choice], "n": count} for count, choice in enumerate(choices)]
    assert max(batch.nbytes for batch in batches) < 16 << 20


def test_xlsx_iso_cells_pass_beside_text_in_a_given_format(ingest):
    write_xlsx(['<c t="d"><v>2024-01-05T10:00:00</v></c>', '<c t="str"><v>25/01/2024</v></c>'])
    values = ingest("in", "--timestamp-format", "dd/mm/yyyy").column("x")
    assert values == ["2024-01-05T10:00:00.000Z", "2024-01-25T00:00:00.000Z"]


@pytest.mark.parametrize(
    ("code", "is_date"),
    [("[=0]&quot;&quot;;yyyy-mm-dd", True), ("[&lt;1]0;[&gt;9e9]0;d/m", True), ("0;[Red]d", False)],
)
def test_xlsx_formats_with_conditions(ingest, code, is_date):
    write_xlsx(['<c s="1"><v>45296</v></c>'], code=code)
    assert ingest("in").column("x") == ["2024-01-05T00:00:00.000Z" if is_date else 45296]


@pytest.mark.parametrize(
    "layout",
    [
        {"folder": ""},
        {"folder": "a/b/"},
        {"target": "./worksheets/sheet%31.xml"},
        {"target": "../xl/worksheets/sheet1.xml"},
    ],
)
def test_xlsx_parts_are_found_by_their_relations(ingest, layout):
    write_xlsx(['<c t="s"><v>1</v></c>'], strings="<si/><si><t>b</t></si>", **layout)
    assert ingest("in").column("x") == ["b"]


@pytest.mark.parametrize(
    "damage",
    [
        {"cells": ['<c"t="n"><v>1</v></c>']},
        {"cells": ['<c t="n><v>1</v></c>']},
        {"cells": ["<c><v>1</v>"]},
        {"cells": ["<d><v>1</v></c>"]},
        {"cells": ["<c><w>1</v></c>"]},
        {"cells": ["<!-- <c><v>1</v></c>"]},
        {"cells": ['<c t="s"><v>0</v></c>'], "strings": "<si><t>a</t></sj><si><t>b</t></si>"},
        {"cells": [], "target": "elsewhere.xml"},
    ],
)
def test_broken_xlsx_is_refused(ingest, damage):
    write_xlsx(**damage)
    ingest("in").fails("no readable workbook")
