"""``python -m regiopop``."""

from regiopop.cli import main

if __name__ == "__main__":
    main()
