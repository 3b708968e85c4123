"""What every test can use: the `tenon` command and the checkout. Also hands program files to program_files.py."""
import resource
from pathlib import Path

import pytest

from program_files import ProgramFile, is_program_file
from tenon_command import ROOT, Tenon

# Many tests end in a trap, and none wants its core file.
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


@pytest.fixture(scope="session")
def tenon():
    return Tenon()


@pytest.fixture(scope="session")
def root():
    return ROOT


def pytest_collect_file(file_path: Path, parent):
    return ProgramFile.from_parent(parent, path=file_path) if is_program_file(file_path) else None


def pytest_collection_modifyitems(items):
    """Spreads the planted faults, which take half of the time. A worker gets neighbours, so one would run them all."""
    faults = [item for item in items if item.path.parent.name == "faults"]
    items[:] = [item for item in items if item not in faults]
    for index, item in enumerate(faults):
        items.insert(index * len(items) // (2 * len(faults)), item)
