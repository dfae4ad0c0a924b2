"""Speed, measured rather than asserted. Run with `python -m tests.benchmarks`."""
