import stagewidgets as sw


def test_kidney_stones_has_the_published_counts():
    data = sw.datasets.kidney_stones()
    groups = (data["success"] == "yes").groupby(
        [data["treatment"], data["stone_size"]], observed=True
    )
    assert groups.agg(["sum", "size"]).to_numpy().tolist() == [
        [234, 270],
        [55, 80],
        [81, 87],
        [192, 263],
    ]
    assert "Charig" in data.attrs["credit"]


def test_nhefs_matches_the_books_counts():
    data = sw.datasets.nhefs()
    assert (len(data), (data["quit_smoking"] == "yes").sum(), (data["death"] == "yes").sum()) == (
        1629,
        428,
        318,
    )
    assert data.groupby("age", observed=True)["age_years"].min().to_dict() == {
        "<40": 25,
        "40 to <55": 40,
        "≥55": 55,
    }


def test_the_case_studies(data_folder):
    assert sw.datasets.cesarean().shape == (14_484, 6)
    assert sw.datasets.cardiotoxicity().shape == (474, 9)
    assert len(sw.datasets.cardiotoxicity(complete=False)) == 531


def test_raw_nhefs_is_the_books_analysis_table():
    data = sw.datasets.nhefs(raw=True)
    assert (len(data), data["qsmk"].sum(), data["death"].sum()) == (1566, 403, 291)
    assert len(data.attrs["question"]["confounders"]) == 9
