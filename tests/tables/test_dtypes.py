"""Types that pandas holds but cannot compute with."""

import numpy as np
import pandas as pd
import pytest

from stochbn import discover, learn, read_table
from stochbn.data.preparation import prepare


@pytest.fixture
def stars():
    rng = np.random.default_rng(0)
    band = rng.integers(3, size=120)
    return pd.DataFrame({"band": band, "flux": band + rng.normal(size=120)})


def test_big_endian_numbers_are_read(stars):
    records = stars.to_records(index=False).astype([("band", ">i4"), ("flux", ">f8")])
    swapped = pd.DataFrame({name: records[name] for name in stars}, np.arange(120, dtype=">i8"))
    for data in (records, swapped):
        np.testing.assert_array_equal(prepare(data).dataset.values, stars)
    bands = pd.DataFrame({"band": records["band"]})
    for net in (discover(swapped), learn(swapped)):
        np.testing.assert_allclose(net.predict(bands), net.predict(stars[["band"]]))
    assert swapped["band"].dtype == ">i4"


def test_arrow_string_views_are_read(stars, tmp_path):
    arrow = pytest.importorskip("pyarrow", "21")  # older ones cannot write views to Parquet
    parquet = pytest.importorskip("pyarrow.parquet")
    labels = [None, *("ugr"[band] for band in stars["band"][1:])]
    table = arrow.table({"band": arrow.array(labels, arrow.string_view()), "flux": stars["flux"]})
    parquet.write_table(table, tmp_path / "stars.parquet")
    views = table.to_pandas(types_mapper=pd.ArrowDtype)
    plain = stars.assign(band=labels)
    for data in (table, views, read_table(tmp_path / "stars.parquet")):
        np.testing.assert_array_equal(prepare(data).dataset.values, prepare(plain).dataset.values)
    net = discover(views)
    pd.testing.assert_frame_equal(net.predict(views[["band"]]), net.predict(plain[["band"]]))
