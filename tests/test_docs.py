import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from ngca_cli.base import limits
from tests.support import COMMANDS, ROOT, ngca, read, shell

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        pytest.param("docs/tutorial.md", marks=pytest.mark.system),
        "sample_data/README.md",
    ],
)
def test_the_commands_on_a_page_run(page):
    shutil.copytree(ROOT / "sample_data", "sample_data")
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    # The set-up has been done, or this test would not be running.
    script = re.sub(r"(?m)^python3 -m venv .*?(?:&& \.venv/bin/(?=ngca )|$)", "", script)
    assert "ngca " in script
    done = shell(f"set -e\n{script}")
    assert done.returncode == 0, done.stderr
    if "tutorial" in page:
        assert ",true,spend" in Path("alarms.csv").read_text().splitlines()[-1]
        true, cleaned = (read(f"{name}.csv").values.T for name in ("brain", "cleaned"))
        assert np.diag(np.corrcoef(true, cleaned), len(true)).min() > 0.99


def test_the_commands_in_the_readmes_table_run():
    for name in ("data.csv", "new.csv"):
        shutil.copy(ROOT / "sample_data/clusters.csv", name)
    commands = re.findall(r"`ngca ([^`]+)`", (ROOT / "README.md").read_text())
    assert len(commands) >= 5
    for command in commands:
        ngca(command)
    assert set(read("rows.csv", columns="cluster").values.ravel()) == {1, 2, 3, 4}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_in_the_reference(name):
    general, *sections = (ROOT / "docs/commands.md").read_text().split("\n## ")
    shared = [s for s in sections if "option" in s.partition("\n")[0].lower()]
    section = [s for s in sections if s.startswith(f"`{name}")]
    assert section
    documented = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", "".join([general, *shared, section[0]]))
    options = {flag for p in COMMANDS[name].params for flag in p.opts if flag.startswith("-")}
    assert options <= set(documented)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(name):
    assert "Example" in ngca(f"{name.removeprefix('ngca')} -h").out


def test_the_limits_are_stated():
    stated = (ROOT / "docs/formats.md").read_text().partition("## Limits")[2]
    sizes = limits.MAX_FEATURES, limits.MAX_COLUMNS, limits.MAX_CENTERS, limits.MAX_FOLDS
    for limit in (*sizes, limits.MAX_LEVELS, limits.MAX_CLUSTERS):
        assert f"| {limit:,} |" in stated
    for limit in (limits.MAX_LINE_BYTES, limits.MAX_MODEL_BYTES):
        assert f"| {limit >> 20} MiB |" in stated


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("suffix", ["parquet", "h5", "libsvm", "npy"])
def test_the_sample_files_hold_the_same_rows(suffix):
    ours, text = (read(ROOT / f"sample_data/clusters.{s}").values for s in (suffix, "csv"))
    assert np.array_equal(ours, text)


@pytest.mark.parametrize("script", sorted(ROOT.glob("jobs/*.sh")), ids=lambda script: script.name)
def test_the_manual_shows_the_job_scripts_as_they_are(script):
    assert f"```bash\n{script.read_text()}```" in (ROOT / "docs/large-files.md").read_text()


def test_help_names_no_class_of_the_code():
    source = "".join(path.read_text() for path in ROOT.glob("ngca_cli/**/*.py"))
    classes = set(re.findall(r"(?m)^class ([A-Z][a-z]+[A-Z]\w+)", source))
    texts = [ngca(f"{name.removeprefix('ngca')} -h").out for name in COMMANDS]
    assert classes.isdisjoint(re.findall(r"\w+", " ".join(texts)))
