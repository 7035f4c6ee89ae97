"""Whether stored offsets still mean anything in the topics that are there now."""

import secrets
from collections.abc import Mapping

import structlog

from nowait.live.state import Bookmark
from nowait.live.transport import STATE

log = structlog.get_logger()


def correct(
    bookmark: Bookmark, topic_ids: Mapping[str, str], spans: Mapping[str, range], **place: object
) -> None:
    """Give the bookmark an offset within each input topic's span, and the present ids."""
    if _differ(bookmark, topic_ids, STATE):  # it was copied here with the other topics, as in a migration
        log.warning("the state comes from another cluster; its offsets are taken to hold here", **place)
        bookmark.topic_ids = {}
    for topic, span in spans.items():
        offset = bookmark.offsets.get(topic)
        is_same = topic in topic_ids and bookmark.topic_ids.get(topic) == topic_ids[topic]
        if _differ(bookmark, topic_ids, topic) or ((offset or 0) > span.stop and not is_same):
            log.warning("a topic was created again; reading it from its beginning", topic=topic, **place)
            bookmark.offsets.pop(topic, None)
            bookmark.id_suffixes[topic] = "-" + (topic_ids.get(topic) or secrets.token_hex(4))[:8]
        elif offset is not None and offset > span.stop:
            log.error("Kafka has lost records that were read; going on from its end", topic=topic, **place)
            bookmark.offsets[topic] = span.stop
            bookmark.id_suffixes[topic] = "-" + secrets.token_hex(4)
        elif offset is not None and offset < span.start:
            log.warning("records expired before they were read", topic=topic, offset=offset, **place)
            bookmark.offsets[topic] = span.start
    bookmark.topic_ids = {topic: topic_ids[topic] for topic in (*spans, STATE) if topic in topic_ids}


def _differ(bookmark: Bookmark, topic_ids: Mapping[str, str], topic: str) -> bool:
    return len({bookmark.topic_ids.get(topic), topic_ids.get(topic)} - {None}) == 2
