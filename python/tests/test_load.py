"""Loaded tables as other programs meet them: read, maintained, and loaded by rivals that get killed."""

import datetime
import decimal
import io
import json
import multiprocessing
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import deltalake
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import stampsift
from deltalake import DeltaTable

UTC = datetime.timezone.utc
MANUAL = Path(__file__).parents[2] / "docs" / "daily-jobs.md"


@pytest.fixture(autouse=True)
def landing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


@pytest.fixture(params=["folder", "bucket"])
def table(request):
    if request.param == "folder":
        return "t"
    request.getfixturevalue("bucket")
    return "s3://exports/tables/sales"


def values(table, column="v", where="true"):
    found = deltalake.QueryBuilder().register("t", DeltaTable(table)).execute(f'select "{column}" from t where {where}')
    return sorted(pa.table(found.read_all())[column].to_pylist())


def put(name, *rows, header="id,sold,v"):
    Path("in", name).write_text("\n".join([header, *rows, ""]))


def minutes(first, count, value):
    start = datetime.datetime(2024, 1, 1)
    return (f"{n},{start + datetime.timedelta(minutes=n)},{value(n)}" for n in range(first, first + count))


def statuses(report):
    return {Path(file["file"]).name: file["status"] for file in report["inputs"]}


def start(table, *flags, inputs="in"):
    command = [sys.executable, "-m", "stampsift", "load", inputs, "--into", table, *flags]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


def test_rows_are_added_replaced_and_widened(table):
    put("a.csv", *minutes(0, 3000, lambda n: n))
    stampsift.load("in", table, key="id", partition_by="day")
    put("b.csv", "5,2024-02-01 00:00,-5")
    report = stampsift.load("in", table)
    assert (report["load"]["dataFilesRemoved"], report["load"]["rowsReplaced"]) == (1, 1)
    put("b.csv", "6,2024-02-01 00:00,-0.5,north", header="id,sold,v,shop name")
    assert statuses(stampsift.load("in", table)) == {"a.csv": "unchanged", "b.csv": "replaced"}
    assert values(table) == [-0.5, *(n for n in range(3000) if n not in (5, 6))]
    assert values(table, "shop name", "month = 2") == ["north"]
    assert (DeltaTable(table).protocol().min_reader_version, DeltaTable(table).protocol().min_writer_version) == (1, 2)


def test_kills_and_rivals_load_each_row_once(table):
    chance, expected = random.Random(23), {}
    put("00.csv", *minutes(0, 10, lambda n: 0))
    began = time.perf_counter()
    assert start(table, "--key", "id", "--partition-by", "month").wait() == 0
    # Kills are spread over the end of a run, as its start goes to starting Python.
    seconds = time.perf_counter() - began
    for night in range(1, 12):
        name = f"{chance.randrange(1, 6):02}.csv"
        first = chance.randrange(60_000)
        put(name, *minutes(first, 20_000, lambda n, night=night: night))
        expected = {key: row for key, row in expected.items() if row[1] != name}
        expected |= {key: (night, name) for key in range(first, first + 20_000)}
        before = values(table)
        runs = [start(table) for _ in range(3)]
        for run in runs[:2]:
            time.sleep(chance.uniform(0.2, 1.5) * seconds)
            run.kill()
        meanwhile = values(table)
        assert runs[2].wait() == 0, runs[2].stderr.read()
        for run in runs:
            run.communicate()
        assert meanwhile in (before, values(table))
        assert values(table, where="id >= 10") == sorted(row[0] for key, row in expected.items() if key >= 10)
    assert DeltaTable(table).version() == 11


def test_rivals_with_their_own_inputs_all_get_through(table):
    for number in range(5):
        put(f"{number}.csv", *minutes(number * 1000, 1000, lambda n: n))
    runs = [start(table, inputs=f"in/{number}.csv") for number in range(5)]
    assert [(run.communicate()[1], run.returncode)[1] for run in runs] == [0] * 5
    assert values(table) == list(range(5000))
    assert set(statuses(stampsift.load("in", table)).values()) == {"unchanged"}


@pytest.mark.parametrize("place", ["t", "s3://exports/t"])
def test_the_ledger_outlives_compaction_checkpoints_and_vacuum(place, bucket):
    for day in range(13, 25):
        put(f"{day}.csv", f"{day},{day}/03/2024,{day}")
        stampsift.load("in", place, key="id", partition_by="year")
    assert values(place) == list(range(13, 25))
    table = DeltaTable(place)
    properties = {"delta.setTransactionRetentionDuration": "interval 0 seconds"}
    table.alter.set_table_properties(properties | {"delta.logRetentionDuration": "interval 0 seconds"})
    table.optimize.z_order(["v"])
    table.vacuum(retention_hours=0, enforce_retention_duration=False, dry_run=False, full=True)
    table = DeltaTable(place)
    table.create_checkpoint()
    table.cleanup_metadata()
    put("14.csv", "14,02/04/2024,99")
    put("25.csv", "15,03/04/2024,98")
    report = stampsift.load("in", place)
    assert [status for status in statuses(report).values() if status != "unchanged"] == ["replaced", "loaded"]
    assert values(place, where="sold > '2024-04-01'") == [98, 99]
    assert values(place) == [13, *range(16, 25), 98, 99]


def test_a_restored_table_loads_the_later_files_again():
    for number in range(3):
        put(f"{number}.csv", f"{number},2024-03-13,{number}")
        stampsift.load("in", "t")
    DeltaTable("t").restore(0)
    DeltaTable("t").delete("v = 0")
    assert statuses(stampsift.load("in", "t")) == {"0.csv": "unchanged", "1.csv": "loaded", "2.csv": "loaded"}
    assert values("t") == [1, 2]


def test_what_other_programs_add_is_kept_or_stops_the_load():
    put("a.csv", "1,2024-03-13,1")
    stampsift.load("in", "t", key="id")
    table = DeltaTable("t")
    deltalake.write_deltalake(
        "t", pa.table({"id": [7], "v": [7], "small": pa.array([1], pa.int8())}), mode="append", schema_mode="merge"
    )
    table.update_incremental()
    table.alter.set_column_metadata("v", {"comment": "in cents"})
    table.alter.set_table_description("sales")
    put("b.csv", "7,2024-03-14,2.5,3", header="id,sold,v,small")
    stampsift.load("in", "t")
    assert (values("t"), values("t", "small", "id = 7")) == ([1, 2.5], [3])
    assert DeltaTable("t").metadata().description == "sales" and "in cents" in DeltaTable("t").schema().to_json()

    put("b.csv", "7,2024-03-14,4,3", header="id,sold,v,small")
    DeltaTable("t").alter.set_table_properties({"delta.appendOnly": "true"})
    with pytest.raises(stampsift.StampsiftError, match="append-only"):
        stampsift.load("in", "t")
    DeltaTable("t").alter.add_constraint({"positive": "v > 0"})
    with pytest.raises(stampsift.StampsiftError, match="check constraints"):
        stampsift.load("in", "t")
    deltalake.write_deltalake("other", pa.table({"v": [1]}))
    with pytest.raises(stampsift.StampsiftError, match="no load has made"):
        stampsift.load("in", "other")


def test_statistics_let_readers_skip_files_but_never_a_row():
    put("a.csv", "1,2024-03-13 10:00:00.000001,é", "2,2024-03-13 10:00:00.000999," + "z" * 300)
    stampsift.load("in", "t", time_unit="us")
    put("b.csv", "3,1969-12-31 23:59:59.999999,a", "4,9999-12-31 23:59:59.999999,")
    stampsift.load("in", "t", time_unit="us")
    assert values("t", "id", "sold > '2024-03-13T10:00:00.000998Z'") == [2, 4]
    assert values("t", "id", "sold < '1970-01-01T00:00:00Z'") == [3]
    assert values("t", "id", "v > 'y'") == [1, 2]
    assert len(DeltaTable("t").to_pyarrow_dataset().files) == 2
    assert len(list(DeltaTable("t").to_pyarrow_dataset().get_fragments(pa.dataset.field("id") > 2))) == 1
    assert pl.scan_delta("t").filter(pl.col("v") > "y").select("id").collect()["id"].sort().to_list() == [1, 2]


def test_every_usual_arrow_type_is_stored_and_rewritten():
    instant = datetime.datetime(2024, 3, 13, 10, tzinfo=UTC)
    columns = {
        "tiny": (pa.array([1], pa.int8()), 1),
        "huge": (pa.array([2**64 - 1], pa.uint64()), decimal.Decimal(2**64 - 1)),
        "single": (pa.array([0.5], pa.float32()), 0.5),
        "label": (pa.array(["a"]).dictionary_encode(), "a"),
        "bytes": (pa.array([b"ab"], pa.binary(2)), b"ab"),
        "money": (pa.array([decimal.Decimal("1.50")], pa.decimal128(5, 2)), decimal.Decimal("1.50")),
        "born": (pa.array([instant.date()]), instant.date()),
        "clock": (pa.array([instant.time()]), "10:00:00"),
        "at": (pa.array([instant], pa.timestamp("ns", "Asia/Tokyo")), instant),
        "nothing": (pa.nulls(1), None),
        "list": (pa.array([[1, None]], pa.large_list(pa.int16())), [1, None]),
        "nested": (pa.array([{"at": instant, "n": 1}]), {"at": instant, "n": 1}),
        "map": (pa.array([[("k", 1)]], pa.map_(pa.string(), pa.int32())), [("k", 1)]),
    }
    row = pa.table({name: array for name, (array, _) in columns.items()})
    for name, ids in [("a", [1, 2]), ("b", [2, 3])]:
        pq.write_table(pa.concat_tables([row, row]).append_column("id", pa.array(ids)), f"in/{name}.parquet")
        assert stampsift.load("in", "t", key="id")["rows"] == 2
    rows = DeltaTable("t").to_pyarrow_dataset().to_table().drop_columns(["id", "sourceFile"]).to_pylist()
    assert rows == [{name: value for name, (_, value) in columns.items()}] * 3

    other = row.set_column(11, "nested", pa.array([{"n": 1, "m": 2}])).append_column("id", pa.array([4]))
    pq.write_table(other, "in/c.parquet")
    with pytest.warns(stampsift.StampsiftWarning, match='column "nested" has the type'):
        assert statuses(stampsift.load("in", "t"))["c.parquet"] == "failed"


def test_more_keys_than_fit_in_memory_over_several_files():
    rows = 2_400_000
    ids = pl.int_range(rows, eager=True)
    noise = {f"x{seed}": ids.hash(seed).reinterpret(signed=True) for seed in range(3)}
    first = pl.DataFrame({"id": ids.hash(9) % 2_000_000, "v": ids, **noise}).cast({"id": pl.Int64})
    first.write_parquet("in/a.parquet")
    with pytest.warns(stampsift.StampsiftWarning, match="of the same file"):
        stampsift.load("in", "t", key="id")
    second = first.gather_every(2).with_columns(v=-pl.col("v")).unique("id").sort("id")
    second.write_parquet("in/b.parquet")
    assert stampsift.load("in", "t")["load"]["dataFilesRemoved"] == 2
    expected = pl.concat([first, second]).unique("id", keep="last")["v"].sort()
    assert pl.scan_delta("t").select("v").collect()["v"].sort().equals(expected)


def test_inputs_in_a_bucket_are_fetched_only_when_they_change(bucket, request_log):
    bucket.put_object(Key="a.csv", Body="sold,v\n28/03/2024,1\n")
    bucket.put_object(Key="b.csv", Body="sold,v\n29/03/2024,22\n")
    stampsift.load("s3://exports", "s3://exports/t")
    bucket.put_object(Key="b.csv", Body="sold,v\n02/04/2024,3\n")
    earlier = len(request_log.read_text())
    assert statuses(stampsift.load("s3://exports", "s3://exports/t")) == {"a.csv": "unchanged", "b.csv": "replaced"}
    requests = request_log.read_text()[earlier:]
    assert "GET /exports/b.csv" in requests and "a.csv" not in requests
    assert values("s3://exports/t", "sourceFile", "sold > '2024-04-01'") == ["s3://exports/b.csv"]
    assert stampsift.read("s3://exports/t").to_polars()["v"].sort().to_list() == [1, 3]
    bucket.put_object(Key="full/notes.txt", Body="mine")
    with pytest.raises(stampsift.StampsiftError, match=r'holds "notes\.txt"'):
        stampsift.load("in", "s3://exports/full")


def test_a_bucket_gives_just_the_key_column_of_a_file_that_stays(bucket, request_log):
    ids = pl.int_range(0, 600_000, 2, eager=True)
    pl.DataFrame({"id": ids, "v": ids.hash(1).cast(pl.String)}).write_parquet("in/a.parquet")
    stampsift.load("in", "s3://exports/t", key="id")
    for name, key, rewritten in [("b", 7, 0), ("c", 8, 1)]:
        put(f"{name}.csv", f"{key},new", header="id,v")
        earlier = len(request_log.read_text())
        assert stampsift.load("in", "s3://exports/t")["load"]["dataFilesRemoved"] == rewritten
        statuses = re.findall(r"GET /exports/t/part-0{8}-.* (\d+) -", request_log.read_text()[earlier:])
        assert "206" in statuses and statuses.count("200") == rewritten
    assert values("s3://exports/t", "id", "v = 'new'") == [7, 8] and len(values("s3://exports/t", "id")) == 300_001


def test_python_gets_failures_as_warnings_in_its_own_spelling():
    put("a.csv", "1,02/04/2024,1")
    with pytest.warns(stampsift.StampsiftWarning, match='date_order="dmy"'):
        report = stampsift.load(["in"], Path("t"))
    assert (report["load"]["version"], report["inputs"][0]["errorCode"]) == (None, "ambiguous")
    assert 'date_order="dmy"' in report["inputs"][0]["error"]
    assert stampsift.load("in", "t", date_order="dmy", dry_run=True)["load"]["committed"] is False
    with pytest.raises(TypeError, match="by its name"):
        stampsift.load(io.BytesIO(b"sold\n2024-03-13\n"), "t")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_loads_after_its_parent_has():
    put("a.csv", "1,2024-03-13,1")
    stampsift.load("in", "t")
    put("b.csv", "2,2024-03-14,2")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(stampsift.load, ("in", "t")).get(timeout=60)["rows"] == 1


def blocks_of_the_manual(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL.read_text(), re.DOTALL)


def shell(script, **environment):
    script = f'stampsift() {{ "{sys.executable}" -m stampsift "$@"; }}\n{script}'
    return subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=os.environ | environment)


def test_the_query_and_the_settings_of_the_manual():
    def drop(name, text):
        Path("landing", name).parent.mkdir(parents=True, exist_ok=True)
        Path("landing", name).write_text(text)

    # tests/it/manual.rs runs the page's commands.
    drop("uk/0328.csv", "order_id,sold,price\n1,28/03/2024 09:30,12.5\n2,28/03/2024 11:00,8\n")
    drop("uk/0402.csv", "order_id,sold,price\n2,02/04/2024 10:15,7\n")
    stampsift.load("landing", "sales", key="order_id", partition_by="day")
    *imports, query = blocks_of_the_manual("python")[0].splitlines()
    names = {}
    exec("\n".join(imports), names)
    assert eval(query, names)["price"].to_list() == [7]

    Path("sales.json").write_text(blocks_of_the_manual("json")[0])
    drop("berlin/0402.csv", "Auftrag;Datum;Preis\n4;02.04.2024 10:00;1,50\n")
    shell("stampsift load landing/ --into pinned --config sales.json").check_returncode()
    assert values("pinned", "price", "sold = '2024-04-02T08:00:00Z'") == [decimal.Decimal("1.50")]


@pytest.fixture
def postgres():
    """The environment for psql, and a server that listens only on a socket in a folder of its own."""
    programs = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    if not programs and not os.environ.get("STAMPSIFT_TEST_EVERYTHING"):
        pytest.skip("PostgreSQL is not installed")
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs[-1] / program, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--no-sync", "--auth=trust", "--username=tester", "--encoding=UTF8")
        run("pg_ctl", "start", "-o", f"-c listen_addresses= -k {folder}", "-l", f"{folder}/log")
        yield {"PGHOST": folder, "PGUSER": "tester", "PGDATABASE": "postgres", "PGTZ": "UTC"}
        run("pg_ctl", "stop", "-m", "immediate")


def test_the_postgresql_recipe_of_the_manual(postgres):
    Path("export.csv").write_text(
        'sold,phone,note\n28/03/2024 09:30,+49 30 1234,"=two\nlines"\n29/03/2024 10:00,,\\.\n'
    )
    shell('psql -c "create table calls (sold timestamptz, phone text, note text)"', **postgres).check_returncode()
    [recipe] = [block for block in blocks_of_the_manual("sh") if "psql" in block]
    shell(recipe, **postgres).check_returncode()
    rows = json.loads(shell('psql -Atc "select json_agg(calls) from calls"', **postgres).stdout)
    assert rows == [
        {"sold": "2024-03-28T08:30:00+00:00", "phone": "+49 30 1234", "note": "=two\nlines"},
        {"sold": "2024-03-29T09:00:00+00:00", "phone": None, "note": "\\."},
    ]
