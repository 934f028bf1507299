"""A format with types and nulls is believed. In text, a guess is announced and can be undone."""

import shlex

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pyarrow import feather, parquet

from ngca_cli import NGCA
from ngca_cli.errors import Code
from tests.support import ngca, read, refusal, save, simulated

X = simulated(samples=120, features=3)[0]
FIT = "fit --method pca -d 1 -o m.npy"
WORDS = ["NA", "EU", "null", "3.1", "3.10", "True", "true", "", "nan", "?"]


def frame(**columns):
    cells = {name: np.resize(np.array(values, object), len(X)) for name, values in columns.items()}
    return pd.DataFrame(X, columns=[*"abc"]).assign(**cells)


def written(table, writer):
    name = {"anndata": "x.h5ad", "feather": "x.feather"}.get(writer, "x.parquet")
    if writer == "anndata":
        obs = table[["g"]].astype("category").rename(index=str)
        anndata.AnnData(table[[*"abc"]].rename(index=str), obs).write_h5ad(name)
    elif writer == "feather":
        feather.write_feather(table, name)
    elif writer == "polars":
        pl.from_pandas(table).write_parquet(name)
    else:
        table.astype({"g": writer}).to_parquet(name)
    return name


def levels():
    return {name[2:] for name in NGCA.load("m.npy").columns_ if name.startswith("g=")}


@pytest.mark.parametrize("writer", ["object", "category", "polars", "feather", "anndata"])
def test_every_string_is_a_level_and_only_a_null_is_filled(writer):
    table = frame(g=[*WORDS, None])
    name = written(table, writer)
    assert "Filled 10 missing" in ngca(f"{FIT} --categories g --missing fill", name).err
    assert levels() == {*WORDS}
    ngca("project -m m.npy --completed -o out.parquet", name)
    back = parquet.read_table("out.parquet")["g"].to_pylist()
    assert [new for new, old in zip(back, table["g"], strict=True) if old is not None] == [
        *table["g"].dropna()
    ]
    assert None not in back


@pytest.mark.parametrize(
    "option", ["", "--memory 1KB", pytest.param("--scheduler local", marks=pytest.mark.slow)]
)
def test_versions_are_two_groups(option):
    table = frame(g=["3.1", "3.10", "NA"])
    table["a"] += 50 * (table["g"] == "3.10")
    name = written(table, "object")
    assert (
        "Each of the 3 groups" in ngca(f"{FIT} --center-by g --projected z.npy {option}", name).err
    )
    table.to_csv("x.csv", index=False)
    ngca("project x.csv -m m.npy -o again.npy")
    assert_allclose(np.load("again.npy"), np.load("z.npy"), atol=1e-9)
    assert np.load("z.npy").std() < 10


@pytest.mark.gives(Code.NEW_LEVELS)
def test_a_new_string_is_not_taken_for_a_known_one_or_for_a_hole():
    ngca(f"{FIT} --categories g", written(frame(g=["3.1", "EU"]), "object"))
    err = ngca("project -m m.npy", written(frame(g=["3.10", "NA", "EU"]), "object")).err
    assert "'3.10' and 'NA'" in err


def test_a_frames_strings_are_believed_too():
    model = NGCA(1, "pca", categories="all").fit(frame(g=["NA", "3.1", "3.10"]))
    assert [*model.columns_[3:]] == ["g=3.1", "g=3.10", "g=NA"]


def test_the_offered_command_keeps_a_word_that_may_be_a_level():
    table = frame(g=["NA", "EU"])
    table.loc[3, "a"] = None
    table.to_csv("x.csv", index=False)
    err = ngca(f"{FIT} x.csv --categories g", status=1).err
    assert "keeps 'NA' as a level of 'g'" in err
    assert "Filled 1 missing cell" in ngca("", *shlex.split(err.partition("Try: ngca ")[2])).err
    assert levels() == {"NA", "EU"}
    ngca("project x.csv -m m.npy --completed -o out.csv")
    assert [*pd.read_csv("out.csv", keep_default_na=False)["g"]] == [*table["g"]]


@pytest.mark.gives(Code.DOUBTFUL_READING)
@pytest.mark.parametrize("option", ["--categories", "--center-by"])
def test_guesses_in_text_are_announced_and_can_be_undone(option):
    frame(g=["3.1", "3.10", "4", "NA"]).to_csv("x.csv", index=False)
    err = ngca(f"{FIT} x.csv {option} g --missing fill").err
    assert "'3.1' and '3.10' count as one" in err
    assert ("Took 'NA' in 'g' as missing" in err) == (option == "--categories")
    err = ngca(f"{FIT} x.csv {option} g --verbatim g").err
    assert "Warning" not in err
    assert len(levels()) == 4 or "Each of the 4 groups" in err


def test_a_class_named_na_is_a_class():
    name = written(frame(g=["NA", "EU"]), "object")
    assert ngca("evaluate classify --label g --method pca --train-size 60 --runs 1", name).out


def test_a_label_of_versions_stays_text_in_parquet():
    frame(g=["3.1", "3.10"], h=["0.50", "2"]).to_csv("x.csv", index=False)
    ngca(f"{FIT} x.csv --label g --keep h --projected z.parquet")
    assert parquet.read_table("z.parquet")[:2].select(["g", "h"]).to_pydict() == {
        "g": ["3.1", "3.10"],
        "h": [0.5, 2],
    }


@pytest.mark.parametrize(
    ("writer", "order"),
    [("anndata", ["low", "mid", "high"]), ("anndata", [30, 20, 10]), ("pandas", [1, 2, 10])],
)
def test_an_ordered_categorical_is_one_feature_by_rank(writer, order):
    table = frame(g=order[::-1])
    table["g"] = pd.Categorical(table["g"].tolist(), order, ordered=True)
    name = written(table, writer if writer == "anndata" else table["g"].dtype)
    assert_allclose(read(name, categories="g").values[:, 3], table["g"].cat.codes)


def test_long_ids_with_nulls_are_exact_in_anndata():
    ids = pd.array([None, *(2**62 + j for j in range(len(X) - 1))], "Int64")
    anndata.AnnData(X, pd.DataFrame({"id": ids}).rename(index=str)).write_h5ad("x.h5ad")
    ngca(f"{FIT} x.h5ad --keep id --projected z.parquet")
    assert parquet.read_table("z.parquet")["id"].to_pylist() == pa.array(ids).to_pylist()


def test_pandas_and_polars_get_their_own_types_back():
    table = frame(g=["low", "high", None], n=[2**62 + 1, None], flag=[True, None, False])
    types = {
        "g": pd.CategoricalDtype(["low", "mid", "high"], True),
        "n": "Int64",
        "flag": "boolean",
    }
    table = table.astype(types).assign(month=pd.period_range("2020", periods=len(X), freq="M"))
    table.to_parquet("x.parquet")
    ngca(f"{FIT} x.parquet --categories g,flag --keep n --missing drop")
    ngca("project x.parquet -m m.npy --remove 1 -o out.parquet")
    back, holes = pd.read_parquet("out.parquet"), table[["g", "flag"]].isna().any(axis=1)
    pd.testing.assert_series_equal(back.dtypes, table.dtypes)
    pd.testing.assert_frame_equal(back[holes], table[holes])
    pd.testing.assert_frame_equal(back[["n", "month"]], table[["n", "month"]])

    given = pl.from_pandas(frame(g=["b", "a"])).cast({"g": pl.Enum(["b", "c", "a"])})
    given.write_parquet("y.parquet")
    ngca(f"{FIT} y.parquet --projected z.parquet")
    assert pl.read_parquet("z.parquet")["g"].equals(given["g"], check_dtypes=True)


@pytest.mark.parametrize(
    "cells", [["$250", "$1,200", "$30"], ["5%", "10%", "2.5%"], ["1 kg", "2\xa0kg", "4 kg"]]
)
def test_numbers_with_a_unit_are_no_category_unless_they_are_named(cells):
    frame(g=cells, h=["1A", "2A", "3A"], k=["0-9", "10-19", "20+"]).to_csv("x.csv", index=False)
    assert "'g' was left out: it holds numbers" in ngca(f"{FIT} x.csv --categories all").err
    assert len(NGCA.load("m.npy").columns_) == 9
    ngca(f"{FIT} x.csv --categories g")
    assert levels() == {*cells}


def test_two_levels_of_one_name_are_refused_before_the_fit():
    frame(**{"g": ["h=k", "z"], "g=h": ["k", "y"]}).to_csv("x.csv", index=False)
    assert "Rename one of the two" in refusal("x.csv", categories="all")


@pytest.mark.parametrize("row", ["#####,1.5,2.5", "####,####,2.5", "###,,2.5", "1.5,#####,2.5"])
@pytest.mark.parametrize("place", [1, 20, 40])
def test_a_spreadsheets_hashes_are_an_error_that_no_option_is_offered_for(row, place):
    lines = frame()[:39].to_csv(index=False).splitlines()
    lines.insert(place, row)
    err = ngca(FIT, save("\n".join(["#####", *lines, "#####,,"])), status=1).err
    assert f"line {place + 2}," in err
    assert "Widen the column" in err
    assert "Try:" not in err


@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize("n_blank", [1, 2])
def test_last_rows_that_hold_only_their_ids_are_rows(is_first, n_blank):
    table = frame()
    table.insert(0 if is_first else 3, "id", [f"s{j}" for j in range(len(X))])
    table.loc[len(X) - n_blank :, [*"abc"]] = None
    table.to_csv("x.csv", index=False)
    assert read("x.csv", missing="fill").carried["id"] == [*table["id"]]
