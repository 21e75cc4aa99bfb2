from kmpa.notices import in_order
from kmpa.schema import Notice


def test_each_is_said_once_and_the_gravest_first():
    codes = ["dates_sorted", "second", "total_loss", "third", "second", "suspect_jump"]
    ordered = in_order(Notice(code=code, message="…") for code in codes)
    expected = ["suspect_jump", "total_loss", "second", "third", "dates_sorted"]
    assert [notice.code for notice in ordered] == expected
