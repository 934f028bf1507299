from tests.support import ROOT, shell


def test_every_benchmark_imports():
    """They are run by hand, so nothing else notices when a name that they use has gone."""
    paths = ROOT.glob("benchmarks/*.py")
    names = [path.stem for path in paths if "from benchmarks.common" in path.read_text()]
    assert "scaling" in names
    modules = ", ".join(f"benchmarks.{name}" for name in names)
    done = shell(f"python -c 'import {modules}'", cwd=ROOT)
    assert done.returncode == 0, done.stderr
