"""The case studies' notebooks need files that are not part of the project."""

from tests.support import data_folder


def pytest_runtest_setup(item):
    if item.path.stem.endswith(("cesarean", "cardiotoxicity")):
        data_folder()
