from contextlib import closing

import pytest

from tests.support.counter import Counter
from tests.support.upkeep import KINDS


@pytest.fixture
def door(site):
    """Tag 1 is smart, and tag 2 is a memory tag."""
    with closing(Counter(site)) as door:
        door.tags = [door.enroll(blank(), kind)[1] for kind, blank in KINDS.items()]
        for tag in door.tags:
            door.tap(tag)
        yield door
