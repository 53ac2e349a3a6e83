//! Arrays of strings to timestamps, on one thread. Each result is checked before it is timed.

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput};
use stampsift::arrow_array::cast::AsArray;
use stampsift::arrow_array::{Array, StringArray, StringViewArray};
use stampsift::arrow_schema::{DataType, TimeUnit};
use stampsift::{OnError, Settings};

use crate::data::{ISO, LAYOUTS, instants, millis, one_thread, sales, spelt};

const ROWS: usize = 1_000_000;

fn time(
    group: &mut BenchmarkGroup<'_, WallTime>,
    name: &str,
    values: &dyn Array,
    settings: &Settings,
    expected: &[i64],
) {
    let parsed = stampsift::parse(values, settings).unwrap().data;
    assert!(parsed.null_count() * 3 < ROWS, "{name}");
    assert!(
        (0..ROWS).all(|row| parsed.is_null(row) || millis(&parsed)[row] == expected[row]),
        "{name}"
    );
    let bytes = values.to_data().get_slice_memory_size().unwrap() as u64;
    group.throughput(Throughput::ElementsAndBytes {
        elements: ROWS as u64,
        bytes,
    });
    group.bench_function(name, |bencher| {
        bencher.iter(|| stampsift::parse(values, settings).unwrap())
    });
}

pub fn kernels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("enforce");
    for (name, pattern, step, zone) in LAYOUTS {
        let expected = instants(ROWS, step);
        time(
            &mut group,
            name,
            &spelt(&expected, pattern, zone),
            &one_thread().with_timestamp_format(pattern),
            &expected,
        );
    }
    let expected = instants(ROWS, 1);
    let numbers: StringArray = expected
        .iter()
        .map(|millis| Some(millis.to_string()))
        .collect();
    time(
        &mut group,
        "epoch",
        &numbers,
        &one_thread().with_timestamp_format("epoch-ms"),
        &expected,
    );

    let values = spelt(&expected, ISO, "UTC");
    let wanted = DataType::Timestamp(TimeUnit::Millisecond, None);
    assert_eq!(
        millis(&arrow_cast::cast(&values, &wanted).unwrap()),
        expected
    );
    group.throughput(Throughput::ElementsAndBytes {
        elements: ROWS as u64,
        bytes: values.to_data().get_slice_memory_size().unwrap() as u64,
    });
    group.bench_function("iso by arrow-cast", |bencher| {
        bencher.iter(|| arrow_cast::cast(&values, &wanted).unwrap())
    });
}

pub fn detection(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("detect");
    for (name, pattern, step, zone) in LAYOUTS {
        let expected = instants(ROWS, step);
        time(
            &mut group,
            name,
            &spelt(&expected, pattern, zone),
            &one_thread(),
            &expected,
        );
    }
    let expected = instants(ROWS, 1);
    let numbers: StringArray = expected
        .iter()
        .map(|millis| Some(millis.to_string()))
        .collect();
    time(&mut group, "epoch", &numbers, &one_thread(), &expected);
}

pub fn untidy(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("untidy");
    let mut random = fastrand::Rng::with_seed(2);
    let expected = instants(ROWS, 1);
    let values = spelt(&expected, ISO, "UTC");

    let cuts: Vec<(usize, i64)> = (0..ROWS)
        .map(|_| [(23, 1), (22, 10), (21, 100), (19, 1000), (16, 60_000)][random.usize(..5)])
        .collect();
    let mixed: StringArray = cuts
        .iter()
        .enumerate()
        .map(|(row, (len, _))| Some(&values.value(row)[..*len]))
        .collect();
    let floored: Vec<i64> = expected
        .iter()
        .zip(&cuts)
        .map(|(millis, (_, step))| millis / step * step)
        .collect();
    time(
        &mut group,
        "mixed precision",
        &mixed,
        &one_thread(),
        &floored,
    );

    let sparse: StringArray = values
        .iter()
        .map(|value| value.filter(|_| random.usize(..100) >= 30))
        .collect();
    time(&mut group, "30% nulls", &sparse, &one_thread(), &expected);
    let junk = [
        "pending",
        "2021-02-30 10:00:00.000",
        "2021-03-04 25:00:00.000",
        "2021-03-0",
    ];
    let dirty: StringArray = values
        .iter()
        .map(|value| {
            if random.usize(..100) == 0 {
                random.choice(junk)
            } else {
                value
            }
        })
        .collect();
    time(
        &mut group,
        "1% bad",
        &dirty,
        &one_thread().with_on_error(OnError::Null),
        &expected,
    );
    time(
        &mut group,
        "Utf8View",
        &StringViewArray::from_iter(&values),
        &one_thread(),
        &expected,
    );
}

pub fn zones(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("zones");
    let batch = sales(ROWS);
    let values = batch.column(0).as_string::<i32>();
    let zones = batch.column(1).as_string::<i32>();
    let only_sold = one_thread().with_timestamp_column("sold");
    let cases = [
        ("UTC", only_sold.clone(), Some("UTC")),
        (
            "one zone",
            only_sold.clone().with_time_zone_name("Europe/Berlin"),
            Some("Europe/Berlin"),
        ),
        (
            "50 zones by row",
            only_sold.with_time_zone_columns(["zone"]),
            None,
        ),
    ];
    group.throughput(Throughput::ElementsAndBytes {
        elements: ROWS as u64,
        bytes: values.value_data().len() as u64,
    });
    for (name, settings, zone) in cases {
        let converted = stampsift::convert(&batch, &settings).unwrap().data;
        for row in (0..ROWS).step_by(997) {
            let zone = jiff::tz::TimeZoneDatabase::bundled()
                .get(zone.unwrap_or(zones.value(row)))
                .unwrap();
            let expected = zone
                .to_timestamp(values.value(row).parse().unwrap())
                .unwrap();
            assert_eq!(
                millis(converted.column(0))[row],
                expected.as_millisecond(),
                "{name}"
            );
        }
        group.bench_function(name, |bencher| {
            bencher.iter(|| stampsift::convert(&batch, &settings).unwrap())
        });
    }
}
