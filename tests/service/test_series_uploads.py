"""The settings for series in uploads and updates."""


def hours(service, dataset):
    return sorted((row["at"].hour, row["v"]) for row in service.table(dataset).to_pylist())


def test_detect_gives_the_health_and_warns_of_local_time(service):
    file = "at,v\n" + "".join(f"2024-03-31 {hour:02}:00,1\n" for hour in (0, 1, 3, 4))
    answer = service.send("/detect", file).json()
    assert answer["report"]["series"]["missing"] == 1
    assert {"timeZoneName": "Europe/Berlin"} in [remedy["settings"] for remedy in answer["remedies"]]
    answer = service.send("/detect", file, every="PT1H").json()
    assert [row["v"] for row in answer["preview"]] == [1, 1, None, 1, 1] and answer["originals"] == []


def test_a_dataset_keeps_its_periods_and_its_shared_name(service):
    settings = {"periodColumn": "SP", "period": "PT1H", "timeZoneName": "Europe/Paris", "timestampAs": "at"}
    dataset = service.create("Date,SP,v\n2024-06-13,5,1\n", **settings)
    assert service.update(dataset, "v,SP,Datum\n2,6,13.06.2024\n").ok
    assert hours(service, dataset) == [(2, 1), (3, 2)]


def test_an_updates_empty_rows_replace_no_stored_ones(service):
    def file(*rows):
        return "at,v\n" + "".join(f"2024-06-13 {hour:02}:00,{v}\n" for hour, v in rows)

    dataset = service.create(file((2, 20), (1, 10), (2, 20)), unique=1, every="PT1H")
    answer = service.update(dataset, file((1, 11), (4, 40), (4, 40))).json()
    assert (answer["rowsAdded"], answer["rowsReplaced"]) == (2, 1)
    assert hours(service, dataset) == [(1, 11), (2, 20), (3, None), (4, 40)]
    refused = service.update(dataset, file((5, 1), (5, 2)))
    assert (refused.status_code, refused.json()["code"], refused.json()["line"]) == (422, "conflicting-rows", 3)
