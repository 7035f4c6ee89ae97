"""Where a sheet has no due dates, each order is due at once, which gets it done soon. Its `meta` says so."""

UNDATED = {"due": "none"}


def is_undated(meta: object) -> bool:
    return isinstance(meta, dict) and meta.get("due") == UNDATED["due"]
