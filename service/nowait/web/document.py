"""Each page as one HTML document, which the service sends or `--html` saves.

The scripts in page/ are plain ES modules. They are joined here, each in a scope of its own, so that a page
needs no build step and no second request, and its policy can allow just one script and one style, by hash.
"""

import json
import posixpath
import re
from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files
from string import Template
from typing import NamedTuple

from nowait.contract.advice import PART_NAMES

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "(\.\.?/[\w./]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|class|const) (\w+))", re.MULTILINE)


class Page(NamedTuple):
    """Its files in page/."""

    html: str
    script: str
    styles: tuple[str, ...]


CHART = Page("page.html", "main.js", ("theme.css", "layout.css", "panels.css"))
LIVE = Page("page.html", "views/main.js", (*CHART.styles, "views/views.css"))
PLANNER = Page(
    "page.html",
    "planner/main.js",
    (*LIVE.styles, "planner/drop_zone.css", "planner/editor.css", "planner/planner.css"),
)
FLOOR = Page("floor/floor.html", "floor/main.js", ("theme.css", "floor/floor.css"))


def document(recording: bytes = b"", page: Page = CHART) -> str:
    """With a recording the page plays it back, and may connect to nothing. Without one it is live."""
    return Template(_read(page.html)).substitute(
        policy=policy(page, live=not recording),
        style=_style(page),
        script=_script(page),
        part_names=json.dumps(PART_NAMES),
        recording=b64encode(recording).decode(),
    )


def policy(page: Page, *, live: bool) -> str:
    rules = [
        "default-src 'none'",
        f"script-src {_hash(_script(page))}",
        f"style-src {_hash(_style(page))}",
        "img-src data:",
        "base-uri 'none'",
        "form-action 'none'",
        "require-trusted-types-for 'script'",
    ]
    return "; ".join([*rules, "connect-src 'self'"] if live else rules)


@cache
def _style(page: Page) -> str:
    return "\n".join(map(_read, page.styles))


@cache
def _script(page: Page) -> str:
    scopes: dict[str, str] = {}

    def add(name: str) -> None:
        def imported(match: re.Match[str]) -> str:
            if (
                needed := posixpath.normpath(posixpath.join(posixpath.dirname(name), match[2]))
            ) not in scopes:
                add(needed)
            return f'const {match[1]} = modules["{needed}"];'

        source = _read(name)
        exported = ", ".join(name for _, name in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(imported, source))
        scopes[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exported} }};\n}})();\n'

    add(page.script)
    return "\n".join(["const modules = {};", *scopes.values()])


def _read(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
