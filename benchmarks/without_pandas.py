"""Import this to spare a baseline the time that pyarrow takes to load pandas where it finds it."""

import sys


class _Refusal:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


sys.meta_path.insert(0, _Refusal())
