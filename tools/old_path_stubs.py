"""Write a stub for each old path into the editable install, so that editors resolve those too."""

from pathlib import Path

import loopshop
from loopshop.moved import MOVED


def main() -> None:
    """Write the stubs. Python itself ignores them, and reads the table."""
    tree = Path(loopshop.__file__).parent
    for old, homes in MOVED.items():
        stub = tree / f"{old.replace('.', '/')}.pyi"
        # No folder is made for a stub: Python would import it as an empty package, in place of
        # the one that has moved.
        if stub.parent.is_dir():
            stub.write_text("".join(f"from loopshop.{home} import *\n" for home in homes))


if __name__ == "__main__":
    main()
