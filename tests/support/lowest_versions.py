"""Prints each dependency of the product, pinned at its lower bound."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    groups = [
        project["dependencies"],
        *(extras[name] for name in extras.keys() - {"test", "dev", "bench"}),
    ]
    bounds = (re.match(r"([\w-]+)>=([\d.]+)", needed) for group in groups for needed in group)
    print(*sorted({f"{bound[1]}=={bound[2]}" for bound in bounds if bound}))
