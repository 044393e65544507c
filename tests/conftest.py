import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests run side by side

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real files and reference values beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real files in ../shared, which are not part of the project")
    return SHARED


@pytest.fixture
def dabno(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in a scratch folder."""
    from studies.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["dabno", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
