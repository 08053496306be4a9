"""Run the command as ``python -m loopshop``."""

from loopshop.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
