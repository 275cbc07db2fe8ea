import json
from pathlib import Path

import fieldmodel
import pytest

FIXTURES = Path(__file__).parents[3] / "fixtures"


@pytest.fixture(autouse=True)
def in_fixtures(monkeypatch):
    monkeypatch.chdir(FIXTURES)


@pytest.fixture
def sample():
    return fieldmodel.open("codeview/sample.pdb")


@pytest.fixture
def witnessed():
    """Reads the answers of llvm-pdbutil, the .NET runtime or the nanoFramework processor."""
    return lambda path: [json.loads(line) for line in (FIXTURES / path).read_text(encoding="utf-8").splitlines()]
