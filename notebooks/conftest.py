"""How the test suite compares these notebooks with their stored outputs."""


def pytest_collectstart(collector):
    if collector.path.suffix == ".ipynb":
        # Progress bars and the notice of compiling appear only on a slow or a new machine.
        collector.skip_compare += ("stderr",)
