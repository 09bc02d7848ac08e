"""Entry point of the ``shiftmatch`` command and of ``python -m shiftmatch``."""

import sys

from shiftmatch._shadowing import require_unshadowed


def main() -> None:
    try:
        require_unshadowed("common")
    except ModuleNotFoundError as error:
        sys.exit(f"Error: {error}")

    from common.shell.start import start

    start("shiftmatch.cli", "main", "shiftmatch")


if __name__ == "__main__":
    main()
