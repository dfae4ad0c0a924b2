from concurrent.futures import ThreadPoolExecutor

import pytest

from stagewidgets.errors import StagewidgetsWarning, silenced, warn


def speak():
    with silenced(), ThreadPoolExecutor(1) as other:
        warn(["here"])
        other.submit(warn, ["elsewhere"]).result()
    warn(["afterwards"])


def test_silence_holds_for_one_thread_and_one_block():
    with pytest.warns(StagewidgetsWarning) as caught:
        speak()
    assert [str(warning.message) for warning in caught] == ["elsewhere", "afterwards"]
