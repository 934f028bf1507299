"""--metadata goes by an id that both tables have, and only otherwise by position."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

from ngca_cli.errors import Code
from tests.support import ngca, read, simulated, summary, write

N = 60
X = simulated(samples=N, features=3)[0]
IDS, TRUTH = [f"s{j}" for j in range(N)], [f"t{j % 7}" for j in range(N)]
FIT = "fit --method pca -d 1 -o m.npy --projected z.csv --diagnostics diag --metadata"


def sheet(name="sheet.csv", rows=slice(None), **columns):
    table = pd.DataFrame(columns | {"truth": TRUTH})[rows].sample(frac=1, random_state=0)
    (table.to_csv if name.endswith("csv") else table.to_parquet)(name, index=False)
    return name


def truth():
    return [*pd.read_csv("z.csv", keep_default_na=False)["truth"]]


@pytest.mark.parametrize("names", [("x.csv", "s.parquet"), ("x.parquet", "s.csv")])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"sample": IDS}, {"sample": IDS}),
        ({"sample": IDS}, {"barcode": IDS}),
        ({"id": np.arange(N) * 3.0}, {"id": np.arange(N) * 3}),
        ({"who": np.arange(N) // 3, "visit": [*"abc"] * 20},) * 2,
    ],
)
def test_rows_get_their_own_metadata_in_any_order(names, ours, theirs):
    err = ngca(FIT, sheet(names[1], **theirs), write(X, names[0], **ours)).err
    assert truth() == TRUTH
    assert "Joined" in err
    assert any("Joined" in note for note in summary()["reading"])
    assert Code.UNMATCHED_IDS not in summary()["warning_codes"]


def test_fresh_row_numbers_do_not_outweigh_an_id():
    table = pd.read_csv(sheet(sample=IDS))
    table.assign(rownames=range(1, N + 1)).to_csv("sheet.csv", index=False)
    ngca(FIT, "sheet.csv", write(X, "x.csv", rownames=range(1, N + 1), sample=IDS))
    assert truth() == TRUTH


def test_several_rows_may_share_an_id_across_files_and_pipes():
    sheet(subject=IDS, rows=slice(7))
    subjects = np.resize(IDS[:7], N)
    write(X[:25], "a.csv", subject=subjects[:25]), write(X[25:], "b.csv", subject=subjects[25:])
    ngca(FIT, "sheet.csv", "a.csv", "-", stdin=Path("b.csv").read_bytes())
    assert truth() == TRUTH


def test_anndatas_cells_are_joined_by_their_index():
    anndata.AnnData(X, pd.DataFrame(index=IDS)).write_h5ad("x.h5ad")
    ngca(FIT, sheet(cell=IDS), "x.h5ad")
    assert truth() == TRUTH


@pytest.mark.gives(Code.UNMATCHED_IDS)
@pytest.mark.parametrize("option", ["", "--memory 1KB"])
def test_a_row_whose_id_is_absent_gets_nothing_and_a_warning(option):
    sheet(sample=["other", *IDS[1:]])
    err = ngca(f"{FIT} sheet.csv {option}", write(X, "x.parquet", sample=IDS)).err
    assert "lacks the ids of 1 row, such as 's0'" in err
    assert truth() == ["", *TRUTH[1:]]
    assert "lacks the ids" in ngca("project x.parquet -m m.npy --metadata sheet.csv").err


def test_ids_that_never_agree_go_by_position_with_a_warning_that_can_be_silenced():
    order = [*pd.read_csv(sheet(sample=[name.upper() for name in IDS]))["truth"]]
    assert "differ in 'sample'" in ngca(FIT, "sheet.csv", write(X, "x.csv", sample=IDS)).err
    assert truth() == order
    sheet(sample=IDS)
    assert "Warning" not in ngca(FIT, "sheet.csv", "x.csv", "--join-by", "position").err
    assert truth() == order


def test_the_id_can_be_named():
    sheet(mother=IDS[::-1], child=IDS)
    write(X, "x.csv", mother=IDS, child=IDS)
    ngca(FIT, "sheet.csv", "x.csv", "--join-by", "child")
    assert truth() == TRUTH
    assert "both tables" in ngca(FIT, "sheet.csv", "x.csv", "--join-by", "v1", status=2).err


def test_a_long_text_is_read():
    texts = ["word " * 100_000, *IDS[1:]]
    pd.DataFrame({"text": texts}).to_csv("t.csv", index=False)
    assert read(write(X, "x.npy"), metadata="t.csv").carried["text"] == texts
