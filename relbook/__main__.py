"""``python -m relbook`` is the ``relbook`` command."""

from relbook.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
