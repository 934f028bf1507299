"""A row of data with words in it is no header, comment or note, wherever it stands."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ngca_cli.errors import Code
from ngca_cli.formats.readers.text import records
from tests.formats.readers.text.test_around import as_csv, as_xlsx
from tests.support import ngca, read, refusal, save

X = np.random.default_rng(0).normal(10, 2, (40, 6)).round(3)
PCA = "fit --method pca -d 1"
WORDS = ["n.d.", "<LOD", "< 0.05", "ERR", "failed", "#NV", "#CALC!", "#WERT!", "not measured"]


@pytest.mark.slow
@settings(max_examples=80)
@given(
    st.sampled_from([as_csv, as_xlsx]),
    st.sampled_from([None, "s{}", "#{}"]),
    st.sampled_from([[*"abcd"], ["ctrl", "ctrl", "trt", "trt"]]),
    st.sampled_from([*WORDS, "oops"]),
    st.sets(st.integers(0, 3), min_size=1),
    st.sampled_from([None, True]),
)
def test_an_unreadable_row_gives_one_error_at_every_place(writer, ids, names, word, spoilt, header):
    errors = set()
    for place in range(8):
        rows = X[:8, :4].tolist()
        rows[place] = [word if j in spoilt else value for j, value in enumerate(rows[place])]
        if ids:
            rows = [[ids.format(i + 1), *row] for i, row in enumerate(rows)]
        path = writer([["id", *names] if ids else names, *rows])
        if word == "oops" and not ids and not place and len(spoilt) > 2:
            continue  # as pandas writes a level of names: see below
        errors.add(refusal(path, header=header).replace(f"line {place + 2},", "its line,"))
    (error,) = errors
    assert re.search(f"its line, column {min(spoilt) + 1 + bool(ids)} .*: '{word}' is not", error)


@pytest.mark.gives(Code.DOUBTFUL_READING)
def test_a_row_that_may_be_a_level_of_names_is_warned_of(told):
    path = as_csv([[*"abc"], ["oops"] * 3, *X[:, :3].tolist()])
    assert "--header-rows 2 or 1" in ngca(f"{PCA} -q {path}").err
    assert Code.DOUBTFUL_READING in told
    assert "line 2, column 1" in refusal(path, header_rows=1)
    assert not ngca(f"{PCA} -q --header-rows 2 {path}").err


def test_a_failed_first_row_is_no_header():
    assert "line 1, column 1" in refusal(as_csv([["n.d."] * 3, *X[:, :3].tolist()]))


@pytest.mark.parametrize(
    "genes", [[f"g{i}" for i in range(40)], [chr(65 + i) * 3 for i in range(40)]]
)
def test_repeated_names_do_not_take_the_first_row_for_a_level(genes):
    frame = pd.DataFrame(X, pd.Index(genes, name="gene"), ["ctrl"] * 3 + ["trt"] * 3)
    large, gap = frame.copy(), frame.copy()
    large.iloc[0] *= 100
    gap.iloc[1] = np.nan
    assert_array_equal(read(save(gap.to_csv()), missing="drop").values, gap.dropna())
    if genes[0] == "g0":
        assert_allclose(read(save(large.to_csv())).values, large)
    else:
        assert "--header-rows 2 or 1" in refusal(save(large.to_csv()))


@pytest.mark.parametrize("names", [[None, "g"], ["g", None], ["f", "g"]])
@pytest.mark.parametrize("top", [["x", "y"], ["x"]])
@pytest.mark.parametrize("low", [[*"uvw"], [2020, 2021, 2022]])
@pytest.mark.parametrize("index", ["count", "named", "double"])
def test_pandas_levels_with_any_names(names, top, low, index):
    rows = {
        "count": None,
        "named": pd.Index([f"p{i}" for i in range(40)], name="id"),
        "double": pd.MultiIndex.from_product([[*"uv"], range(20)]),
    }[index]
    columns = pd.MultiIndex.from_product([top, low], names=names)
    found = read(save(pd.DataFrame(X[:, : len(columns)], rows, columns).to_csv()))
    assert found.names == [f"{a}_{b}" for a, b in columns]
    assert_array_equal(found.values, X[:, : len(columns)])


def test_a_row_that_is_commented_out_is_skipped_with_a_note():
    found = read(save("a,b\n1,2\n#3,4\n# 5,6\n# a remark\n7,8\n"))
    assert found.values.tolist() == [[1, 2], [7, 8]]
    assert found.notes == ["Skipped 2 rows that # marks as a comment, starting at line 3."]


def test_ditto_marks_are_warned_of_and_notes_of_several_lines_are_not():
    frame = pd.DataFrame(X[:, :3], columns=[*"abc"]).assign(note="ok")
    frame.loc[[5, 25], "note"] = "DITTO"
    err = ngca(f"{PCA} -q", save(frame.to_csv(index=False).replace("DITTO", '"'))).err
    assert re.match("Warning: data.csv, line 7, opens a quote, and 20 lines", err)
    assert not ngca(f"{PCA} -q", save(frame.replace("DITTO", "\n1,2\nb").to_csv(index=False))).err


def test_a_quoted_field_past_the_limit_is_called_so(monkeypatch):
    monkeypatch.setattr(records, "MAX_LINE_BYTES", 1 << 20)
    essay = "word\n" * (1 << 20)
    assert "past the limit of 1 MiB" in refusal(save("a,b\n" + "1,x\n" * 99 + f'2,"{essay}"\n'))


@pytest.mark.parametrize("counts", ["", "40 6\n"])
def test_word_vectors_may_have_any_word(counts):
    words = ["the", ",", '"', "#", '"so', *(f"w{i}" for i in range(34)), '"']
    lines = (" ".join([word, *map(str, row)]) for word, row in zip(words, X, strict=True))
    found = read(save(counts + "\n".join(lines)))
    assert_array_equal(found.values, X)
    assert found.carried == {"x1": words}


def test_notes_above_the_table_are_skipped_at_once_or_on_advice():
    table = pd.DataFrame(X, [f"{i}_at" for i in range(40)]).add_prefix("GSM").rename_axis("ID")
    notes = "!title\tA study\n" + ("!channels" + "\t1" * 6 + "\n") * 3 + "!begin\n"
    text = notes + table.to_csv(sep="\t") + "!end\n"
    assert_array_equal(read(save(text), transpose=True).values, X.T)
    advice = ngca(PCA, save(text.replace("!", "")), status=1).err.splitlines()[-1]
    assert "Read 40 rows × 6 columns" in ngca(advice.removeprefix("Try: ngca")).err


def test_transposed_ids_may_be_numbers():
    table = pd.DataFrame(X, pd.Index(np.arange(40) * 37 % 41, name="#OTU ID")).add_prefix("s")
    found = read(save(table.assign(taxonomy="k__Bacteria").to_csv(sep="\t")), transpose=True)
    assert found.names == [*map(str, table.index)]
    assert_array_equal(found.values, X.T)


def test_a_transposed_headers_level_may_be_the_label():
    kinds = [*"ABBABA"]
    columns = pd.MultiIndex.from_arrays([[*"uvwxyz"], kinds], names=["Sample", "Label"])
    path = save(pd.DataFrame(X, [f"M{i}" for i in range(40)], columns).to_csv())
    found = read(path, transpose=True, label="Label")
    assert (found.values.shape, found.carried["Label"]) == ((6, 40), kinds)


def test_spectra_are_joined_by_their_grid():
    for i, values in enumerate(X.T):
        spectrum = pd.DataFrame({"nm": 400 + 2.5 * np.arange(40), "y": values})
        save(spectrum[:: (-1) ** i].to_csv(index=False), f"spectra/{i}.csv")
    assert_array_equal(read("spectra", transpose=True, exclude="nm").values, X.T)
    save(spectrum.assign(nm=spectrum.nm + 1).to_csv(index=False), "spectra/9.csv")
    assert "different columns" in refusal("spectra", transpose=True, exclude="nm")
