"""Stored offsets: whether they still hold in the topics that are there now, and their notes."""

import secrets
from collections.abc import Mapping, Sequence

import structlog

from nowait.live.state import Bookmark
from nowait.live.transport import STATE

_NOTED_SPANS = 100  # a broker takes 4,096 characters with an offset

log = structlog.get_logger()


def correct(
    bookmark: Bookmark, topic_ids: Mapping[str, str], spans: Mapping[str, range], **place: object
) -> None:
    """Give the bookmark an offset within each input topic's span, and the present ids."""
    if _differ(bookmark, topic_ids, STATE):  # it was copied here with the other topics, as in a migration
        log.warning("the state comes from another cluster; its offsets are taken to hold here", **place)
        bookmark.topic_ids = {}
    for topic, span in spans.items():
        offset, is_past_end = bookmark.offsets.get(topic), bookmark.reach(topic) > span.stop
        is_same = topic in topic_ids and bookmark.topic_ids.get(topic) == topic_ids[topic]
        if _differ(bookmark, topic_ids, topic) or (is_past_end and not is_same):
            log.warning("a topic was created again; reading it from its beginning", topic=topic, **place)
            bookmark.offsets.pop(topic, None)
            bookmark.answered.pop(topic, None)
            bookmark.id_suffixes[topic] = "-" + (topic_ids.get(topic) or secrets.token_hex(4))[:8]
        elif is_past_end:
            log.error("Kafka has lost records that were read; going on from its end", topic=topic, **place)
            bookmark.cut_at(topic, span.stop)
            bookmark.id_suffixes[topic] = "-" + secrets.token_hex(4)
        elif offset is not None and offset < span.start:
            if offset:  # 0 stands for the beginning, wherever that was
                log.warning("records expired before they were read", topic=topic, offset=offset, **place)
            bookmark.note_answered(topic, [(0, span.start)])
    bookmark.topic_ids = {topic: topic_ids[topic] for topic in (*spans, STATE) if topic in topic_ids}


def write_note(id_suffix: str, answered: Sequence[tuple[int, int]]) -> str:
    """What is committed with the group's offset."""
    return " ".join([id_suffix, *(f"{start}:{stop}" for start, stop in answered[:_NOTED_SPANS])])


def read_note(text: str | None) -> tuple[str, list[range]]:
    id_suffix, *spans = (text or "").split(" ")
    return id_suffix, [range(*map(int, each.split(":"))) for each in spans]


def _differ(bookmark: Bookmark, topic_ids: Mapping[str, str], topic: str) -> bool:
    return len({bookmark.topic_ids.get(topic), topic_ids.get(topic)} - {None}) == 2
