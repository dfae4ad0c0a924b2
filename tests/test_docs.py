"""The examples in the README and the manual run, and the manual covers the interface."""

import re
from pathlib import Path

import pytest

import stagewidgets as sw
from stagewidgets import limits

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}
EXAMPLES = {name: re.findall(r"(?ms)^```python\n(.*?)^```", text) for name, text in PAGES.items()}


@pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
@pytest.mark.parametrize("page", sorted(name for name in PAGES if EXAMPLES[name]))
def test_examples_run_and_print_what_their_comments_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in EXAMPLES[page]:
        exec(example, names)
        printed = " ".join(capsys.readouterr().out.split())
        assert " ".join(re.findall(r"(?m)^# > (.*)$", example)) in printed


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"(?m)^::: (\S+)", PAGES["api.md"])
    assert set(sw.__all__) <= {name.rpartition(".")[2] for name in listed}


def test_the_stated_limits_are_the_real_ones():
    for name in ("LEVELS", "CONTEXTS", "COCLUSTERING_CONTEXTS", "PAIRWISE_CONTEXTS"):
        assert f"| {getattr(limits, f'MAX_{name}'):,} |" in PAGES["input.md"]
    assert f"| {limits.MAX_DRAW_BYTES // 2**30} GiB |" in PAGES["input.md"]
    assert f"| {limits.MAX_UPLOAD_BYTES // 2**20} MB |" in PAGES["input.md"]
