"""Headers of several rows, and other ways in which the names and the rows can disagree."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.support import ngca, read, refusal, save

X = np.random.default_rng(0).normal(10, 1, (30, 8)).round(4)
BODY = "".join(f"{a},{b},{c}\n" for a, b, c in X[:, :3])
WORDS = [["nose", "tail"], ["x", "y"], ["A", "B"], ["left ear", "right ear"]]
INDEXES = [
    None,
    pd.RangeIndex(30),
    pd.RangeIndex(30, name="frame"),
    pd.Index(np.arange(30) / 8, name="time"),
    pd.Index([f"s{i}" for i in range(30)]),
    pd.Index([f"s{i}" for i in range(30)], name="id"),
    pd.MultiIndex.from_product([["u", "v"], range(15)]),
    pd.MultiIndex.from_product([["u", "v"], range(15)], names=["group", "n"]),
]


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.lists(
        st.sampled_from([*WORDS, [2020, 2021], ["model"]]), min_size=2, max_size=3, unique_by=str
    ),
    st.sampled_from(INDEXES),
    st.booleans(),
    st.sampled_from([",", "\t", "merged", "unmerged"]),
)
def test_levels_as_pandas_writes_them(levels, index, named, form):
    names = ["part", "axis", "kind"][: len(levels)] if named else None
    columns = pd.MultiIndex.from_product(levels, names=names)
    frame = pd.DataFrame(X[:, : len(columns)], index, columns)
    if form == "merged":
        frame.to_excel(path := "x.xlsx")
    elif form == "unmerged":
        text = frame.to_csv(index=index is not None)
        rows = [line.split(",") for line in text.splitlines()]
        pd.DataFrame(rows).to_excel(path := "x.xlsx", header=False, index=False)
    else:
        frame.to_csv(path := "x.csv", sep=form, index=index is not None)
    found = read(path)
    assert found.names == ["_".join(map(str, column)) for column in columns]
    assert_allclose(found.values, frame)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("age,size,\n,w,h\n", "age size_w size_h"),
        ("age,size,size\n,w,h\n", "age size_w size_h"),
        ("ctl,,drug\npre,post,pre\n", "ctl_pre ctl_post drug_pre"),
        ("Survey,,\nctl,,drug\npre,post,pre\n", "ctl_pre ctl_post drug_pre"),
        ("Operator,night shift,\na,b,c\n", "a b c"),
        ("Date:,1 May,\n\na,b,b\n", "a b b.1"),
        ("a,b,c\nSpring,,\n", "a b c"),
        ("a,b,c,remark\n", "a b c"),
    ],
)
def test_what_is_a_level_and_what_is_not_is_said(header, names):
    found = read(save(header + BODY))
    assert (found.names, len(found.notes) > 0) == (names.split(), True)
    assert_array_equal(found.values, X[:, :3])


def test_a_level_that_may_be_data_is_asked_about():
    scores = np.random.default_rng(0).integers(0, 4, (30, 4))
    path = save("p,p,q,q\n1,2,1,2\n" + pd.DataFrame(scores).to_csv(header=False, index=False))
    assert "--header-rows 2 or 1" in refusal(path)
    assert read(path, header_rows=2).names == ["p_1", "p_2", "q_1", "q_2"]
    assert len(read(path, header_rows=1).values) == 31


def test_first_rows_without_numbers_are_rows_and_the_header_stays():
    path = save("id,a,b,c\nq,,,\nr,,,\n" + "".join(f"s,{line}\n" for line in BODY.split()))
    assert "line 2, column 2 ('a')" in refusal(path)


def test_a_longer_header_lets_a_row_have_a_remark_but_not_one_more_number():
    assert len(read(save(f"a,b,c,remark\n{BODY}9,9,9,cloudy\n{BODY}")).values) == 61
    assert "line 32 has 4 fields" in refusal(save(f"a,b,c,remark\n{BODY}9,9,5,9\n{BODY}"))


def test_transposed_text_may_exclude_stored_columns_and_features_together():
    genes = pd.DataFrame(X, pd.Index([f"g{i}" for i in range(30)], name="gene")).add_prefix("s")
    genes.insert(0, "Start", ["7;9"] + [100] * 29), genes.insert(0, "Chr", "chr1")
    genes.to_csv("x.tsv", sep="\t")
    found = read("x.tsv", transpose=True, exclude="Start,g0,s7")
    assert found.names == genes.index[1:].tolist()
    assert_array_equal(found.values, X[1:, :7].T)
    assert "'Chr'" in " ".join(found.notes)
    assert "no column 'Stop'" in refusal("x.tsv", transpose=True, exclude="Start,Stop")
    with open("x.tsv", "rb") as file:
        line = "fit - --transpose --exclude Start --method pca -d 1"
        assert "8 rows × 30 columns" in ngca(line, stdin=file.read()).err


def test_a_name_that_is_both_stored_and_a_feature_means_the_feature():
    pd.DataFrame(X[:3, :3], [*"abc"], [*"abc"]).to_csv("x.csv")
    assert_array_equal(read("x.csv", transpose=True, exclude="a").values, X[1:3, :3].T)
