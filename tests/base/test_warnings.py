from concurrent.futures import ThreadPoolExecutor

import pytest

from stagewidgets.base.notes import Note, silenced, warn
from stagewidgets.errors import StagewidgetsWarning


def speak():
    with silenced(), ThreadPoolExecutor(1) as other:
        warn([Note("a", "here")])
        other.submit(warn, [Note("a", "elsewhere")]).result()
    warn([Note("a", "afterwards")])


def test_silence_holds_for_one_thread_and_one_block():
    with pytest.warns(StagewidgetsWarning) as caught:
        speak()
    assert [str(warning.message) for warning in caught] == ["elsewhere", "afterwards"]
