import os
import pty
import re
import subprocess
from contextlib import suppress

import pandas as pd

from tests.support import NGCA, simulated

COLOUR = re.compile(r"\x1b\[(\d+;)*(3\d|9\d)(;\d+)*m")


def on_a_terminal(arguments, **variables):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80"} | variables
    shown = b""
    with subprocess.Popen([*NGCA, *arguments.split()], stderr=terminal, env=environment):
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the other end has closed
            while piece := os.read(screen, 4096):
                shown += piece
    os.close(screen)
    return shown.decode()


def test_a_terminal_gets_a_bar_and_names_stay_text(monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    x, _ = simulated(mixing="none", samples=400, features=4)
    pd.DataFrame(x, columns=["[red]", "[/]\x1b[2J", "c", "d"]).to_csv("data.csv", index=False)
    shown = on_a_terminal("fit data.csv -d 2 -o b.npy")
    assert "━" in shown
    assert COLOUR.search(shown)
    assert r"'[red]' and '[/]\x1b[2J'" in shown
    assert "\x1b[2J" not in shown
    assert not COLOUR.search(on_a_terminal("fit data.csv -d 2 -o b.npy", NO_COLOR="1"))


def test_the_shell_can_complete_options():
    asking = {"_NGCA_COMPLETE": "complete_bash", "COMP_WORDS": "ngca fit --meth", "COMP_CWORD": "2"}
    done = subprocess.run(NGCA, env=os.environ | asking, capture_output=True, text=True)
    assert done.stdout.split() == ["--method"]
