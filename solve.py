"""`python solve.py CASE` is `powerdispatch solve CASE`."""

import sys

from powerdispatch.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "solve")
    main()
