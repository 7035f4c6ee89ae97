"""How a route refuses a request."""

from aiohttp import web


class Declined(Exception):
    """A request gets an error status, and the reason as JSON."""

    def __init__(self, status: int, reason: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(reason)
        self.response = web.json_response({"error": reason}, status=status, headers=headers)
