"""Finds a model's features among the columns of a new file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Missing
from ngca_cli.base.wording import counted, quoted, quoted_list
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError, UsageError
from ngca_cli.formats.live import LiveReading
from ngca_cli.formats.readers.added_columns import WithColumns
from ngca_cli.formats.readers.inputs import mark_verbatim, open_sources
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import ADDED_KINDS, Column, Indexing, Kind, Source, check_twins
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.readers.table.levels import Groups
from ngca_cli.formats.readers.table.selection import CARRIED_KINDS, Selection, select
from ngca_cli.formats.readers.text.cells import GUARDED
from ngca_cli.model import Model
from ngca_cli.model.descriptions import Provenance
from ngca_cli.preparation.coded import source_names


def provenance_of(table: Table, classes: Mapping[str, Sequence[str]]) -> Provenance:
    """All that it takes to read other files as this table was read."""
    source, selection = table.first, table.selection
    label = None if selection.label is None else source.columns[selection.label].name
    features = {*selection.features}
    others = [column for j, column in enumerate(source.columns) if j not in features]
    return Provenance(
        source.named,
        _stored_width(source),
        selection.features,
        label,
        selection.label if (selection.label or 0) < _stored_width(source) else None,
        source.index_base,
        list(table.options.na_values),
        table.options.file_column,
        [source.columns[j].name for j in selection.kept],
        [column.name for column in others if source.named and column.kind not in CARRIED_KINDS],
        table.time_column,
        selection.time if (selection.time or 0) < _stored_width(source) else None,
        [_positions(source)[category.column] for category in source.categories],
        table.missing.action == Missing.DROP,
        [column.name for column in source.columns if column.is_named_verbatim],
        table.groups.spelling.is_verbatim,
        classes,
    )


def _stored_width(source: Source) -> int:
    """The number of the file's own columns, or of all its columns if categories added some."""
    return sum(bool(source.coded_from) or c.kind not in ADDED_KINDS for c in source.columns)


def open_for_model(
    paths: Sequence[str],
    options: ReadOptions,
    model: Model,
    runtime: Runtime,
    is_live: bool = False,
    restores: bool = False,
) -> Table:
    """A table whose features are the model's, in the model's order.

    If `is_live`, the rows of a pipe are handed on as they come. If it `restores` the table, even
    the features that the model does not need are read.
    """
    base = model.source.index_base
    indexing = None if base is None else Indexing(base, model.source.width - 1)
    width = None if options.columns or options.exclude else len(model.columns)
    reread = model.preparation.centring is not None  # new groups' means take a pass of their own
    names = source_names(model.columns, model.preparation.coded) if model.source.named else []
    live = LiveReading(names) if is_live else None
    remembered = as_remembered(options, model)
    sources = open_sources(paths, remembered, runtime, reread, indexing, width, live)
    return matched(sources, options, model, restores)


def matched(
    sources: list[Source], options: ReadOptions, model: Model, restores: bool = False
) -> Table:
    """Absent features are filled only if --missing fill is said, as a name may be misspelt."""
    for source in sources:
        places = _positions(source)
        mark_verbatim(source, [places[name] for name in model.source.verbatim if name in places])
    optional = model.preparation.optional_columns.tolist()
    if model.preparation.coded or optional:
        for source in sources:
            _name_by_position(source, model)
    names = source_names(model.columns, model.preparation.coded)
    unneeded = {names[j] for j in optional} - _positions(sources[0]).keys()
    if categories := [
        c.category for c in model.preparation.coded if c.category.column not in unneeded
    ]:
        from ngca_cli.formats.readers.categories import Coding, WithCategories

        coding = Coding.of_known(categories, [*model.source.na_values, *options.na_values])
        sources = [WithCategories(source, coding) for source in sources]
    may_lack = [model.columns[j] for j in optional]
    if options.missing == Missing.FILL and model.source.named:
        may_lack = model.columns
    if may_lack and not options.columns:
        sources = [_with_absent_features(source, model, may_lack) for source in sources]
    options, first, centring = as_remembered(options, model), sources[0], model.preparation.centring
    if centring and centring.column not in (column.name for column in first.columns):
        cause = f"{first.origin.name} lacks {quoted(centring.column)}, by which the model centres."
        raise NgcaError(Code.COLUMN_MISMATCH, cause)
    selection, positions = match(model, first, options), _positions(first)
    selection = replace(
        selection, kept=[positions[name] for name in model.source.kept if name in positions]
    )
    time = positions.get(model.source.time or "") if first.named else None
    if _laid_out_alike(model.source, first):
        time = model.source.time_position
    selection = replace(
        selection,
        time=None if time in selection.features else time,
        optional=optional,
        reads_optional=restores,
    )
    if first.n_rows == 0:
        _assume_kinds(first, selection, model.source.uncarried)
    groups = Groups(model.source.has_verbatim_groups, centring.groups if centring else ())
    return Table(sources, selection, options, groups)


def input_columns(model: Model) -> list[str]:
    """The fitted file's columns that the features come from, in its order."""
    coded, trained = model.preparation.coded, model.source
    places = dict(zip(source_names(model.columns, coded), trained.positions, strict=True))
    places |= zip((c.category.column for c in coded), trained.category_positions, strict=False)
    return sorted(places, key=places.__getitem__)


def _name_by_position(source: Source, model: Model) -> None:
    """Gives the source the model's names, if one of the two has none and it is of a fitting width.

    That is the width of all the model's inputs, or of those that it needs.
    """
    inputs, features = input_columns(model), source_names(model.columns, model.preparation.coded)
    needed = {*np.delete(np.array(features, object), model.preparation.optional_columns)}
    names = [column.name for column in source.columns if column.kind not in ADDED_KINDS]
    if source.named and model.source.named and not _are_only_counted(inputs, names):
        return
    if len(model.source.category_positions) < len(model.preparation.coded):
        return  # an older model does not know where its categories stood
    if len(names) != len(inputs):
        inputs = [name for name in inputs if name in needed]
    if len(names) == len(inputs):
        for j, name in enumerate(inputs):
            source.columns[j] = replace(source.columns[j], name=name)
        source.named = True


def _with_absent_features(source: Source, model: Model, may_lack: Sequence[str]) -> Source:
    names = _positions(source)
    absent = [Column(name) for name in may_lack if name not in names]
    if not (source.named and len(absent) > 0 and not names.keys().isdisjoint(model.columns)):
        return source
    return WithColumns(source, absent)


def _positions(source: Source) -> dict[str, int]:
    """Each column's place by name, also without the apostrophe that we write before -log10p."""
    positions = {column.name: j for j, column in enumerate(source.columns)}
    return {name[1:]: j for name, j in positions.items() if GUARDED.match(name)} | positions


def _assume_kinds(source: Source, selection: Selection, uncarried: Sequence[str]) -> None:
    """A header with no rows under it is taken to head what it did in the training file."""
    unknown = (Kind.EMPTY, Kind.NUMBER) if source.lacks_kinds else (Kind.EMPTY,)
    for j in {*range(len(source.columns))} - {*selection.features}:
        column = source.columns[j]
        if column.kind in unknown and column.name not in uncarried:
            source.columns[j] = Column(column.name, Kind.TEXT)


def as_remembered(options: ReadOptions, model: Model) -> ReadOptions:
    centring, learnt = model.preparation.centring, model.preparation.missing
    if options.missing and options.missing.keeps_holes and options.missing != learnt:
        raise UsageError(
            f"The model was fitted without --missing {options.missing}, so it has nothing to fill "
            "from.",
            "Fit again with it, or use --missing drop.",
        )
    return replace(
        options,
        na_values=[*model.source.na_values, *options.na_values],
        missing=options.missing or model.missing,
        file_column=options.file_column or model.source.file_column,
        center_by=centring.column if centring else None,
    )


def match(model: Model, source: Source, options: ReadOptions) -> Selection:
    trained, chosen = model.source, select(source, options)
    positions = _positions(source)
    if chosen.label is None and (label := positions.get(trained.label or "")) is not None:
        is_known = source.named and (trained.named or trained.index_base is not None)
        if label not in chosen.excluded and (is_known or source.columns[label].kind in ADDED_KINDS):
            chosen = replace(
                chosen, features=[j for j in chosen.features if j != label], label=label
            )

    may_be_renamed = bool(model.preparation.coded or model.preparation.unselected)
    was_renamed = may_be_renamed and {*model.columns} <= {*positions}
    have_names = (
        source.named and trained.named and not _are_only_counted(model.columns, [*positions])
    )
    if have_names or (source.named and was_renamed):
        pool = set(chosen.features if options.columns else positions.values())
        pool -= set(chosen.excluded)
        lacking = [name for name in model.columns if positions.get(name) not in pool]
        if not lacking:
            features = [positions[name] for name in model.columns]
            as_trained = [j for _, j in sorted(zip(trained.positions, features, strict=True))]
            if not options.columns:
                check_twins(source, as_trained, "the fitted table")
            return replace(chosen, features=features)
        if not options.columns or len(chosen.features) != len(model.columns):
            names = quoted_list(lacking)
            cause = f"{source.origin.name} lacks the model's {names}, or they were left out."
            remedy = "If they have other names here, list all the features in order with --columns."
            if model.preparation.filling:
                remedy += " If they were not measured, use --missing fill."
            raise NgcaError(Code.COLUMN_MISMATCH, cause, remedy)
    elif _laid_out_alike(trained, source) and not (options.columns or options.exclude):
        label = trained.label_position if chosen.label is None else chosen.label
        if label not in trained.positions:
            return Selection(trained.positions, label, [], chosen.group)

    if len(chosen.features) != len(model.columns):
        raise NgcaError(
            Code.COLUMN_MISMATCH,
            f"{source.origin.name} has {counted(len(chosen.features), 'feature')} and the model "
            f"has {len(model.columns):,}.",
            "The columns have no names, so they are matched by position. See --columns, --exclude "
            "and --label.",
        )
    return chosen


def _are_only_counted(fitted: list[str], names: list[str]) -> bool:
    """pandas' 0, 1, 2 on one side and other names on the other: only positions can match."""
    is_count = [
        listed_names == [*map(str, range(len(listed_names)))] for listed_names in (fitted, names)
    ]
    return any(is_count) and {*fitted}.isdisjoint(names)


def _laid_out_alike(trained: Provenance, source: Source) -> bool:
    both_libsvm_or_neither = (source.index_base is None) == (trained.index_base is None)
    return not source.named and _stored_width(source) == trained.width and both_libsvm_or_neither
