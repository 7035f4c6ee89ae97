"""The page as one HTML document, which the service sends and `--html` saves.

The scripts in page/ are plain ES modules. They are joined here, each in a scope of its own, so that the page
needs no build step and no second request, and its policy can allow just one script and one style, by hash.
"""

import json
import re
from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files
from string import Template

from nowait.contract.advice import PART_NAMES

_STYLES = ("theme.css", "layout.css", "panels.css")
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./([\w.]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|class|const) (\w+))", re.MULTILINE)


def document(recording: bytes = b"") -> str:
    """With a recording the page plays it back, and may connect to nothing. Without one it is live."""
    return Template(_read("page.html")).substitute(
        policy=policy(live=not recording),
        style=_style(),
        script=_script(),
        part_names=json.dumps(PART_NAMES),
        recording=b64encode(recording).decode(),
    )


def policy(*, live: bool) -> str:
    rules = [
        "default-src 'none'",
        f"script-src {_hash(_script())}",
        f"style-src {_hash(_style())}",
        "img-src data:",
        "base-uri 'none'",
        "form-action 'none'",
        "require-trusted-types-for 'script'",
    ]
    return "; ".join([*rules, "connect-src 'self'"] if live else rules)


@cache
def _style() -> str:
    return "\n".join(map(_read, _STYLES))


@cache
def _script() -> str:
    scopes: dict[str, str] = {}

    def add(name: str) -> None:
        source = _read(name)
        for _, needed in _IMPORT.findall(source):
            if needed not in scopes:
                add(needed)
        exported = ", ".join(name for _, name in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r'const \1 = modules["\2"];', source))
        scopes[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exported} }};\n}})();\n'

    add("main.js")
    return "\n".join(["const modules = {};", *scopes.values()])


def _read(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
