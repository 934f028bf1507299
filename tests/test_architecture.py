import ast

import pytest

from tests.support import ROOT

# A module may import from its own layer and those before it.
LAYERS = [
    {"__init__", "choices", "errors", "limits", "wording", "settings"},
    {"core"},
    {"engine"},
    {"methods", "formats"},
    {"model", "model_files", "matching", "projection"},
    {"experiments", "report", "estimator"},
    {"cli", "__main__"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


@pytest.mark.parametrize("part", sorted(DEPTH.keys() - {"__init__"}))
def test_imports_point_down(part):
    package = ROOT / "ngca_cli"
    paths = [*package.glob(f"{part}.py"), *package.glob(f"{part}/**/*.py")]
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("ngca_cli."):
                other = node.module.split(".")[1]
                assert DEPTH[other] <= DEPTH[part], f"{path} imports {node.module}"
                assert {part, other} != {"methods", "formats"}
