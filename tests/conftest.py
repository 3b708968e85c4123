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
