"""The pages that a newcomer follows work as they are written. test_manual.py has the others."""

import pytest

from tests.support import manual
from tests.support.manual_user import FIRST_STEPS, User


@pytest.mark.parametrize("name", FIRST_STEPS)
def test_a_page_can_be_followed(name, tmp_path, monkeypatch, capsys):
    (page,) = (page for page in manual.PAGES if page.stem == name)
    User(tmp_path, monkeypatch, capsys).follow(page)
