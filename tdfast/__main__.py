"""The `tdfast` command."""

import sys

from tdfast._support.extras import require


def main() -> None:
    """Run the command line, or say what it needs."""
    try:
        require("click", "cli")
    except ImportError as error:
        sys.exit(f"tdfast: {error}")
    from tdfast._cli.commands import run

    sys.exit(run(sys.argv[1:]))


if __name__ == "__main__":
    main()
