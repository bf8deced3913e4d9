import pytest

import mubpipe
from mubpipe.analysis import _compiling


@pytest.mark.parametrize("call", [mubpipe.solve, mubpipe.bounds])
def test_python_callers_are_told_once_of_the_wait(call, monkeypatch, caplog):
    monkeypatch.setattr(_compiling, "kernels_cached", lambda: False)
    _compiling.compile_once.cache_clear()
    with caplog.at_level("INFO", "mubpipe"):
        call([[1, 1], [1, 0]])
        call([[1, 1], [1, 0]])
    assert caplog.text.count("Compiling the solver") == 1
