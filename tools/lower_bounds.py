"""Print constraints for pip that hold each dependency at the oldest version that it may have."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement


def main() -> None:
    """Print a line for each lower bound in pyproject.toml."""
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")
    for requirement in map(Requirement, tomllib.loads(text)["project"]["dependencies"]):
        for bound in requirement.specifier:
            if bound.operator == ">=":
                print(f"{requirement.name}=={bound.version}")


if __name__ == "__main__":
    main()
