"""``python -m fibfreq_xr``, the same as the ``fibfreq`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
