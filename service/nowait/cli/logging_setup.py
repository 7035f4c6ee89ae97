"""Log lines on standard error: JSON, or readable text on a terminal."""

import logging
import sys
from typing import Literal

import structlog
from structlog.typing import EventDict, Processor

from nowait.cli.terminal import printable

LogLevel = Literal["debug", "info", "warning", "error"]
LogFormat = Literal["auto", "json", "text"]


def set_up_logging(level: LogLevel = "info", style: LogFormat = "auto") -> None:
    stamps: list[Processor] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    rendering: list[Processor] = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    if style == "text" or (style == "auto" and sys.stderr.isatty()):
        # A plain traceback, because a rich one shows local variables, and so secrets.
        plain = structlog.dev.plain_traceback
        rendering = [
            _defuse,
            structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), exception_formatter=plain),
        ]
    structlog.configure(
        processors=[*stamps, *rendering],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    libraries = logging.StreamHandler()
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=stamps,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *rendering],
        )
    )
    logging.basicConfig(handlers=[libraries], level=logging.WARNING, force=True)
    # aiokafka logs every retry, and at its own debug level whole requests, passwords included.
    logging.getLogger("aiokafka").setLevel(logging.INFO if level == "debug" else logging.CRITICAL)
    logging.getLogger("asyncio").addFilter(_is_not_an_abandoned_request)


def _defuse(_logger: object, _method: str, fields: EventDict) -> EventDict:
    return {name: printable(value) if isinstance(value, str) else value for name, value in fields.items()}


def _is_not_an_abandoned_request(record: logging.LogRecord) -> bool:
    """A client that is thrown away leaves failed requests behind; their cause has been logged once."""
    error = record.exc_info[1] if record.exc_info else None
    return not type(error).__module__.startswith("aiokafka")
