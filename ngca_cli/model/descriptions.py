"""What a model knows of the file that it was fitted to, of the fit, and of its components."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ngca_cli.base.limits import MAX_COLUMNS
from ngca_cli.core.arrays import Array
from ngca_cli.core.stored import Record, Stored, require


@dataclass(frozen=True)
class Provenance:
    """How the fitted file was read, so that others can be read in the same way."""

    named: bool  # whether the file gave the columns their names
    width: int  # the file's number of columns
    positions: list[int]  # of the features, counted from 0
    label: str | None = None
    label_position: int | None = None
    index_base: int | None = None  # LIBSVM's first index; None for other formats
    na_values: Sequence[str] = ()
    file_column: str | None = None
    kept: Sequence[str] = ()  # the columns of --keep
    uncarried: Sequence[str] = ()  # the columns that were neither features nor carried
    time: str | None = None  # the column of --time
    time_position: int | None = None
    category_positions: Sequence[int] = ()  # of the categories' own columns
    drops_rows: bool = False  # it was fitted with --missing drop
    verbatim: Sequence[str] = ()  # the columns of --verbatim
    has_verbatim_groups: bool = False  # those of --center-by are named as the file had them
    classes: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by column, for colours

    @classmethod
    def of_matrix(cls, width: int) -> "Provenance":
        return cls(False, width, list(range(width)))

    def to_dict(self) -> Record:
        return {
            "source": {
                "named": self.named,
                "width": self.width,
                "positions": self.positions,
                "label": self.label,
                "label_position": self.label_position,
                "index_base": self.index_base,
            },
            "na_values": list(self.na_values),
            "file_column": self.file_column,
            "kept": list(self.kept),
            "uncarried": list(self.uncarried),
            "time": self.time,
            "time_position": self.time_position,
            "category_positions": list(self.category_positions),
            "drops_rows": self.drops_rows,
            "verbatim": list(self.verbatim),
            "has_verbatim_groups": self.has_verbatim_groups,
            "classes": {name: list(levels) for name, levels in self.classes.items()},
        }

    @classmethod
    def from_dict(cls, stored: Stored, n_features: int) -> "Provenance":
        stored = stored.with_defaults(
            category_positions=[],
            drops_rows=False,
            verbatim=[],
            has_verbatim_groups=False,
            classes={},
        )
        source, classes = stored.section("source"), stored.section("classes")
        width, positions = source.value("width", int), source.items("positions", int)
        require(len(positions) == len(set(positions)) == n_features, "positions")
        require(all(0 <= j < width for j in positions), "positions")
        label_position = source.optional("label_position", int)
        require(0 <= (label_position or 0) < width <= MAX_COLUMNS + 2, "source")
        time_position = stored.optional("time_position", int)
        require(0 <= (time_position or 0) < width, "time_position")
        index_base = source.optional("index_base", int)
        require(index_base in (None, 0, 1), "index_base")
        return cls(
            source.value("named", bool),
            width,
            positions,
            source.optional("label", str),
            label_position,
            index_base,
            stored.items("na_values", str),
            stored.optional("file_column", str),
            stored.items("kept", str),
            stored.items("uncarried", str),
            stored.optional("time", str),
            time_position,
            stored.items("category_positions", int),
            stored.value("drops_rows", bool),
            stored.items("verbatim", str),
            stored.value("has_verbatim_groups", bool),
            {name: classes.items(name, str) for name in classes.fields},
        )


@dataclass(frozen=True)
class FitSummary:
    """How the model was fitted, and how well that went."""

    n_samples: int = 0
    settings: Record = field(default_factory=dict)
    warnings: Sequence[str] = ()
    warning_codes: Sequence[str] = ()
    estimator: str | None = None  # which the default method chose
    stability: Array | None = None  # (dim,)
    shrinkage: Array | None = None  # (dim,)
    is_series: bool = False  # as it was told, or guessed
    methods: str = ""  # a paragraph for a paper
    selected_columns: Sequence[str] | None = None

    def to_dict(self) -> Record:
        return {
            "n_samples": self.n_samples,
            "settings": self.settings,
            "warnings": list(self.warnings),
            "warning_codes": list(self.warning_codes),
            "estimator": self.estimator,
            "stability": self.stability,
            "shrinkage": self.shrinkage,
            "is_series": self.is_series,
            "methods": self.methods,
            "selected_columns": self.selected_columns,
        }

    @classmethod
    def from_dict(cls, stored: Stored, dim: int) -> "FitSummary":
        was_told = stored.value("settings", dict).get("series") is True
        stored = stored.with_defaults(is_series=was_told, methods="", selected_columns=None)
        has_selection = not stored.is_null("selected_columns")
        return cls(
            stored.value("n_samples", int),
            stored.value("settings", dict),
            stored.items("warnings", str),
            stored.items("warning_codes", str),
            stored.optional("estimator", str),
            stored.optional_sizes("stability", dim),
            stored.optional_numbers("shrinkage", dim),
            stored.value("is_series", bool),
            stored.value("methods", str),
            stored.items("selected_columns", str) if has_selection else None,
        )


@dataclass(frozen=True)
class Statistics:
    """Figures of the fitted rows' prepared columns and components. Older models lack some."""

    mixing: Array | None = None  # features × dim: the regression of the columns on the components
    variance_shares: Array | None = None  # (dim,)
    standardised_shares: Array | None = None  # (dim,)
    correlations: Array | None = None  # features × dim
    deviations: Array | None = None  # (features,)
    component_deviations: Array | None = None  # (dim,)

    def to_dict(self) -> Record:
        return {
            "mixing": self.mixing,
            "explained_variance_ratio": self.variance_shares,
            "standardised_variance_ratio": self.standardised_shares,
            "correlations": self.correlations,
            "deviations": self.deviations,
            "component_deviations": self.component_deviations,
        }

    @classmethod
    def from_dict(cls, stored: Stored, width: int, dim: int) -> "Statistics":
        mixing = stored.optional_numbers("mixing", width, dim)
        return cls(
            mixing,
            None if mixing is None else stored.numbers("explained_variance_ratio", dim),
            stored.optional_sizes("standardised_variance_ratio", dim),
            stored.optional_numbers("correlations", width, dim),
            stored.optional_sizes("deviations", width),
            stored.optional_sizes("component_deviations", dim),
        )
