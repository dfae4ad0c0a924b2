"""What the notebooks need to run as tests."""

from tests.support import data_folder


def pytest_runtest_setup(item):
    item.output_timeout = 120  # nbval's 5 s for a finished cell's output is short on a busy machine
    # These read files that are not part of the project.
    if item.path.stem.endswith(("cesarean", "cardiotoxicity")):
        data_folder()


def pytest_collectstart(collector):
    if collector.path.suffix == ".ipynb":
        # Progress bars and the notice of compiling appear only on a slow or a new machine.
        collector.skip_compare += ("stderr",)
