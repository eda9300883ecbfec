"""`python -m dsepcp_nb` does all that the `dsepcp` command does."""

from .api.command_line import main

if __name__ == "__main__":
    raise SystemExit(main())
