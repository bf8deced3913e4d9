"""Files appear whole or not at all."""

import pytest

from mubpipe._files import file_system, replacing


@pytest.mark.parametrize("scheme", ["", "memory://"])
def test_a_write_that_is_cut_short_leaves_the_old_file_and_no_other(tmp_path, scheme):
    system, path = file_system(f"{scheme}{tmp_path}/new/file")
    with replacing(system, path) as stream:
        stream.write(b"old")

    def cut_short():
        with replacing(system, path) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cut_short()
    assert system.cat(system.find(str(tmp_path))) == {path: b"old"}
    system.rm_file(path)
