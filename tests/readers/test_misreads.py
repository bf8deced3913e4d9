"""Files that are easy to read wrongly without noticing."""

import pytest

from mubpipe._errors import InputError
from tests.readers.helpers import cells, one, write


@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize("notes", [('"', '"'), ('"about', '5"')])
def test_stray_quotation_marks_never_swallow_rows(tmp_path, delimiter, notes):
    text = "sample|mutation|vaf|note\na|m|0.1|ok\na|n|0.2|{}\nb|m|0.3|{}\n".format(*notes)
    with pytest.raises(InputError, match=r"line 3: a quotation mark .* line 4"):
        one(write(tmp_path / "P", text.replace("|", delimiter)))


def test_a_quoted_remark_may_have_several_lines(tmp_path):
    text = 'sample,mutation,vaf,note\na,m,0.1,"seen twice,\nby eye"\nb,m,0.3,\n'
    assert cells(one(write(tmp_path / "P", text))) == {("a", "m"): 0.1, ("b", "m"): 0.3}


def test_a_footnote_is_not_the_header(tmp_path):
    text = "mutation,a,b\nm,0.1,0.2\n,,\n# VAF means variant allele frequency\n"
    assert cells(one(write(tmp_path / "P", text))) == {("a", "m"): 0.1, ("b", "m"): 0.2}
