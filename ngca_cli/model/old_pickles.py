"""Opens pickles from the first four releases, which hold the model as objects of their day.

Pickle asks only that each class's name is still found, and then fills an instance with the old
attributes. No method of such an object is called. Its attributes become a record of format 4.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from ngca_cli.core.stored import Record
from ngca_cli.model.json_format import ADDED_FIELDS, FORMAT


class _Attributes:
    """Stands in for a class that has moved or gone."""


# Every class that those pickles name, with what can stand in for it.
OLD_CLASSES: dict[str, type] = {
    "ngca_cli.base.category.Category": _Attributes,
    "ngca_cli.base.choices.Transform": str,
    "ngca_cli.core.gaussian.Gaussian": _Attributes,
    "ngca_cli.core.mixture.Mixture": _Attributes,
    "ngca_cli.core.outlier_score.Distance": _Attributes,
    "ngca_cli.core.peaks.Partition": _Attributes,
    "ngca_cli.core.watch.Reference": _Attributes,
    "ngca_cli.core.watch.Watch": _Attributes,
    "ngca_cli.model.Model": _Attributes,
    "ngca_cli.model.Provenance": _Attributes,
    "ngca_cli.preparation.Preparation": _Attributes,
    "ngca_cli.preparation.censoring.Censoring": _Attributes,
    "ngca_cli.preparation.centring.Centring": _Attributes,
    "ngca_cli.preparation.coded.Coded": _Attributes,
    "ngca_cli.preparation.transforms.Transformation": _Attributes,
}
# The model's attributes that have another name in the record.
RENAMED = {
    "variance_shares": "explained_variance_ratio",
    "standardised_shares": "standardised_variance_ratio",
    "partition": "clusters",
}


def make_old_classes_findable() -> None:
    """Lets pickle find each old class. It adds names only within this package."""
    for path, stand_in in OLD_CLASSES.items():
        module_name, _, name = path.rpartition(".")
        try:
            module = import_module(module_name)
        except ModuleNotFoundError:
            module = sys.modules[module_name] = ModuleType(module_name)
        vars(module).setdefault(name, stand_in)


def record_of(old_model: object) -> Record:
    fields: Record = {"format": FORMAT, "format_version": 4}
    for version in (2, 3, 4):  # a pickle holds only the attributes of its release
        fields |= ADDED_FIELDS[version]
    attributes = _plain(old_model)
    fields |= {RENAMED.get(name, name): value for name, value in attributes.items()}
    if "preparation" in attributes:
        preparation = fields["preparation"]
        levels = preparation["idle"]
        preparation["idle"] = {"columns": [*levels], "levels": [*levels.values()]}
        preparation["categories"] = [coded["category"] for coded in preparation.get("coded", [])]
    if partition := fields["clusters"]:
        partition |= partition["mixture"]
        partition["covariances"] = partition["covariances"].reshape(len(partition["weights"]), -1)
        partition["cluster"] = (partition["owners"] + 1).tolist()
    return fields


def _plain(value: Any) -> Any:
    """The same, made of only dictionaries, lists, arrays, numbers and strings."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    return _plain(vars(value)) if hasattr(value, "__dict__") else value
