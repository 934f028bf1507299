import numpy as np
import pandas as pd
import pytest

from ngca_cli.errors import Code
from tests.support import codes, fit, ngca, save, simulated, summary

X = simulated(samples=500, features=4)[0]
RNG = np.random.default_rng(0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "column", "verdict"),
    [
        ("id", 10 * np.arange(500), "looks like a row number or a time"),
        ("key", RNG.permutation(500), "looks like a row number or a time"),
        ("t", 1.7e9 + RNG.random(500).cumsum(), "looks like a row number or a time"),
        ("sex", RNG.integers(2, size=500), "takes only 2 values and drives ngc1"),
        ("class", RNG.binomial(8, 0.5, 500), "looks like a class"),
    ],
)
def test_a_column_that_is_no_measurement_is_named(name, column, verdict):
    x = simulated("super", samples=500, features=4)[0]  # milder than a flag, which then leads
    pd.DataFrame(x, columns=list("abcd")).assign(**{name: column}).to_csv("data.csv", index=False)
    named = "--columns 1-5" if name == "key" else ""  # or it is left out, as row numbers are
    err = ngca(f"fit data.csv -d 1 -q --diagnostics diag {named}").err
    code = {"sex": Code.DISCRETE_COLUMN, "class": Code.CLASS_COLUMN}.get(name)
    assert summary()["warning_codes"] == [code or Code.BOOKKEEPING_COLUMN]
    assert f"Column '{name}' {verdict}" in err
    assert "--exclude" in err
    assert "--label" in err


def test_a_row_that_drives_a_component_is_named():
    x = X.copy()
    x[41] = 300
    assert any("1 row: 42" in str(warning) for warning in fit(x, dim=3).warnings)


@pytest.mark.gives(Code.CONSTANT_COLUMN, Code.COLLINEAR_COLUMN)
def test_constant_and_collinear_columns_are_named():
    notes = fit(np.c_[X, np.ones(500), X[:, 0] - X[:, 1]]).notes
    assert codes(notes) == [Code.CONSTANT_COLUMN, Code.COLLINEAR_COLUMN]
    assert str(notes[0]) == "Gave zero loadings to 'x5' (constant)."
    assert str(notes[1]) == "Gave zero loadings to 'x6' (collinear with earlier columns)."


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\n1.5,2,4\n2,3,1\n4,1,1\n", "3 rows, too few"),
        ("a,b,c\n", "no rows"),
        ("", "no rows"),
        ("a,b\n" + "1,1\n" * 9, "Every column is constant"),
        ("a,b\n" + "1,2\n2,4\n5,10\n" * 3, "--dim 2 is above the data's rank, which is 1"),
    ],
)
def test_too_little_data_is_an_error_with_the_figures(text, message):
    assert message in ngca("fit -d 2", save(text), status=1).err
