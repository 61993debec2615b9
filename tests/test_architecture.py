"""What import-linter, in `make lint`, cannot see."""

import re
from pathlib import Path

from raysis._core.targets import KINDS

PACKAGE = Path(__file__).parents[1] / "raysis"


def test_at_most_five_modules_are_loose():
    assert len(list(PACKAGE.glob("*.py"))) <= 5


def test_nothing_asks_which_kind_a_target_is():
    asking = re.compile(rf"isinstance\(.*\b({'|'.join(kind.__name__ for kind in KINDS)})\b")
    assert [path.name for path in PACKAGE.rglob("*.py") if asking.search(path.read_text())] == []
