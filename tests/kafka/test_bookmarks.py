import pytest

from nowait.live.state import Bookmark, read_checkpoint
from nowait.live.transports.kafka.bookmarks import correct

OLD = {"orders": "a" * 32, "nowait-state": "5" * 32}
NEW_ORDERS, ALL_NEW = OLD | {"orders": "b" * 32}, {"orders": "b" * 32, "nowait-state": "6" * 32}


@pytest.mark.parametrize(
    ("stored", "found", "span", "offset", "has_suffix"),
    [
        pytest.param(OLD, OLD, range(9), 5, False, id="unchanged"),
        pytest.param(OLD, OLD, range(7, 9), 7, False, id="expired"),
        pytest.param(OLD, OLD, range(3), 3, True, id="cut short by an unclean election"),
        pytest.param(OLD, NEW_ORDERS, range(9), None, True, id="created again"),
        pytest.param(OLD, ALL_NEW, range(9), 5, False, id="copied to another cluster"),
        pytest.param({}, OLD, range(9), 5, False, id="state of the first release"),
        pytest.param({}, OLD, range(3), None, True, id="the same, and created again"),
        pytest.param({}, {}, range(3), None, True, id="created again on a broker without ids"),
    ],
)
def test_where_to_read_on(stored, found, span, offset, has_suffix):
    bookmark = Bookmark(offsets={"orders": 5}, topic_ids=stored)
    correct(bookmark, found, {"orders": span})
    assert (bookmark.offsets.get("orders"), "orders" in bookmark.id_suffixes) == (offset, has_suffix)
    assert bookmark.topic_ids == found

    again = bookmark.model_copy(deep=True)
    correct(again, found, {"orders": span})
    assert again == bookmark


def test_a_frozen_checkpoint_with_topic_ids_opens():
    frozen = (
        b'{"offsets":{"orders":8},"topic_ids":{"orders":"1f0c9e21aa"},"id_suffixes":{"orders":"-1f0c9e21"},'
        b'"version":1,"partitions":1,"trial":null}'
    )
    checkpoint = read_checkpoint({"checkpoint": frozen}, 1)
    assert (checkpoint.offsets, checkpoint.id_suffixes) == ({"orders": 8}, {"orders": "-1f0c9e21"})
    assert checkpoint.topic_ids == {"orders": "1f0c9e21aa"}


@pytest.mark.parametrize(("found", "answered"), [(OLD, [0, 1, 3]), (NEW_ORDERS, [])])
def test_answers_beyond_the_offset_go_with_their_records(found, answered):
    bookmark = Bookmark(offsets={"orders": 2}, answered={"orders": [(3, 6), (8, 9)]}, topic_ids=OLD)
    correct(bookmark, found, {"orders": range(4)})
    assert [offset for offset in range(10) if bookmark.has_answered("orders", offset)] == answered
