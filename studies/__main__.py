"""`python -m studies` is the `dabno` command."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # `python -m` puts the working directory first, where a user's optimize.py would hide our package.
    if Path(sys.path[0]).resolve() == Path.cwd() != Path(__file__).resolve().parents[1]:
        sys.path.append(sys.path.pop(0))

    from studies.cli import main

    main()
