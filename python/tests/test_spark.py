"""On a real two-executor cluster, bound to loopback."""

import os
import shutil
import sys
from pathlib import Path

import pyspark
import pytest
import stampsift
import stampsift.spark
from pyspark.sql import SparkSession
from pyspark.sql import functions as sql

pytestmark = pytest.mark.skipif(
    not shutil.which("java") and not os.environ.get("STAMPSIFT_TEST_EVERYTHING"),
    reason="the Spark test was skipped, as Java is missing",
)


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("spark")
    os.environ.update(
        SPARK_HOME=os.path.dirname(pyspark.__file__),
        SPARK_SCALA_VERSION="2.13",
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_DIRS=str(scratch),
        PYSPARK_PYTHON=sys.executable,
    )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.session.timeZone": "America/Los_Angeles",
        "spark.sql.warehouse.dir": str(scratch),
    }
    session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    yield session
    session.stop()


def partitioned(spark, *parts):
    rows = spark.sparkContext.parallelize(parts, len(parts)).flatMap(lambda part: [(value, 7) for value in part])
    return spark.createDataFrame(rows, "sold string, n int")


def millis(frame, column="sold"):
    return [row[0] for row in frame.select(sql.unix_millis(column)).collect()]


def test_the_last_partition_decides_for_all(spark):
    frame = partitioned(spark, ["01/02/1970 09:00"], [], [None, "01/03/1970 09:00"], ["01/13/1970 09:00"])
    converted = stampsift.spark.convert(frame, time_zone_name="Asia/Tokyo")
    assert converted.dtypes == [("sold", "timestamp"), ("n", "int")]
    assert millis(converted) == [86_400_000, None, 2 * 86_400_000, 12 * 86_400_000]
    assert millis(stampsift.spark.convert(converted, time_zone_name="Europe/Rome")) == millis(converted)


def test_partitions_that_disagree_and_bad_values_are_errors_on_the_driver(spark):
    with pytest.raises(stampsift.StampsiftError, match="opposite orders"):
        stampsift.spark.convert(partitioned(spark, ["13/01/1970"], ["01/14/1970"]))
    with pytest.raises(stampsift.StampsiftError) as raised:
        stampsift.spark.convert(partitioned(spark, ["1970-01-01"] * 5, ["1970-02-30"]))
    assert (raised.value.column, raised.value.value) == ("sold", "1970-02-30")


def test_it_warns_where_row_order_mattered(spark):
    months = [f"01/{month % 12 + 1:02}/{2020 + month // 12}" for month in range(24)]
    with pytest.warns(stampsift.StampsiftWarning, match="spacing"):
        stampsift.spark.convert(partitioned(spark, months[:18], months[18:]))
    night = [f"2023-10-29 {clock}" for clock in ("01:00", "02:00", "02:00", "03:00")]
    with pytest.warns(stampsift.StampsiftWarning, match="repeated hour was settled"):
        converted = stampsift.spark.convert(partitioned(spark, night, []), time_zone_name="Europe/Berlin")
    assert millis(converted) == [1698534000000 + hour * 3_600_000 for hour in range(4)]


def test_spark_reads_the_parquet_output(spark, tmp_path):
    rows = [(1_600_000_000 + n * 7, f"s{n % 5}", n % 9 / 4, n * n) for n in range(3000)]
    (tmp_path / "in.csv").write_text("ts,site,x,n\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    stampsift.ingest(tmp_path / "in.csv", tmp_path / "out.parquet")
    frame = spark.read.parquet(str(tmp_path / "out.parquet")).withColumn("ts", sql.unix_seconds("ts"))
    assert [tuple(row) for row in frame.collect()] == rows
    assert frame.filter("x > 1.9").count() == sum(row[2] > 1.9 for row in rows)


def test_spark_reads_a_partitioned_folder(spark, tmp_path):
    (tmp_path / "in.csv").write_text("sold,n\n2024-03-05 23:30,1\n,2\n2025-01-06 00:00,3\n")
    stampsift.ingest(tmp_path / "in.csv", tmp_path / "out", partition_by="day")
    frame = spark.read.parquet(str(tmp_path / "out")).orderBy("n")
    days = [tuple(row) for row in frame.select("year", "month", "day").collect()]
    assert days == [(2024, 3, 5), (None, None, None), (2025, 1, 6)]
    assert millis(frame) == [1709681400000, None, 1736121600000]


def test_spark_reads_a_stored_version_in_place(spark):
    [folder] = (Path(__file__).parents[2] / "testdata" / "store-v2").glob("datasets/*/versions/2/data.parquet")
    rows = spark.read.parquet(str(folder)).select("sensor", "v").collect()
    assert sorted(map(tuple, rows)) == [("a", 1), ("a", 3), ("b", 2), ("b", 4)]


@pytest.mark.parametrize("stored_as", ["INT96", "TIMESTAMP_MICROS"])
@pytest.mark.parametrize("calendar", ["LEGACY", "CORRECTED"])
def test_old_dates_are_those_that_spark_meant(spark, ingest, calendar, stored_as):
    days = ["0001-01-01", "1000-03-01", "1582-10-04", "1582-10-15", "2024-01-05"]
    settings = {
        "session.timeZone": "UTC",
        "parquet.outputTimestampType": stored_as,
        "parquet.datetimeRebaseModeInWrite": calendar,
        "parquet.int96RebaseModeInWrite": calendar,
    }
    session = spark.newSession()
    for name, value in settings.items():
        session.conf.set(f"spark.sql.{name}", value)
    rows = ", ".join(f"(date '{day}', timestamp '{day} 12:00:00')" for day in days)
    session.sql(f"select * from values {rows} as t(day, at)").coalesce(1).write.parquet(os.path.abspath("in"))
    assert ingest("in").rows == [{"day": day, "at": f"{day}T12:00:00.000Z"} for day in days]


def test_periods_and_names_work_on_partitions_and_stages_are_refused(spark):
    frame = spark.createDataFrame([("2024-10-27", 50), ("2024-10-28", 1)], "day string, sp int").repartition(2)
    settings = {"period_column": "sp", "period": "PT30M", "time_zone_name": "Europe/London", "timestamp_as": "at"}
    converted = stampsift.spark.convert(frame, **settings).orderBy("at")
    assert [row[0] for row in converted.selectExpr("unix_millis(at)").collect()] == [1730071800000, 1730073600000]
    with pytest.raises(ValueError, match="unique moves, drops or adds rows"):
        stampsift.spark.convert(frame, unique="day")
