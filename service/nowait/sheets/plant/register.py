"""A machine, a person or a tool, and a register of them by name and by group."""

from dataclasses import dataclass, field
from typing import Any

from nowait.sheets.plant.given import Given
from nowait.sheets.plant.names import Names
from nowait.sheets.tables.table import Entry


@dataclass(eq=False, slots=True)
class Asset:
    name: str
    entry: Entry  # the first row to name it
    is_listed: bool  # in a table of its kind, and not only where it is used
    rows: list[Entry] = field(default_factory=list)  # those that may give its hours
    given: Given = field(default_factory=Given)
    skills: set[str] = field(default_factory=set)  # loosely spelt
    is_labour: bool = False  # a person or a tool
    works: bool = False  # some operation runs on it
    is_needed: bool = False  # by some operation, besides its machine
    setup_needs: list[dict[str, Any]] = field(default_factory=list)

    @property
    def is_resource(self) -> bool:
        return self.is_needed or (self.is_labour and not self.works)

    @property
    def is_oven(self) -> bool:
        return bool(self.given.value("load size"))

    @property
    def is_shared(self) -> bool:
        return self.given.value("capacity") not in (None, 1)


class Register:
    """Assets by name, and by the name of a group."""

    def __init__(self) -> None:
        self.assets: dict[str, Asset] = {}
        self.names = Names()
        self._members: dict[str, dict[str, None]] = {}

    def add(self, name: str, entry: Entry, *, is_listed: bool) -> Asset:
        self.names.add(name)
        return self.assets.setdefault(name, Asset(name, entry, is_listed))

    def join(self, asset: Asset, group: str) -> None:
        group = self.names.find(group) or group
        self.names.add(group)
        self._members.setdefault(group, {})[asset.name] = None

    def is_group(self, name: str) -> bool:
        return name in self._members and name not in self._members[name]

    def find(self, name: str, *, as_group: bool = False) -> list[Asset]:
        """The asset of that name, or all in the group. A group may bear the name of one of its members."""
        first = self.names.find(name)
        if first is None or (first in self.assets and not as_group and not self.is_group(first)):
            return [self.assets[first]] if first else []
        found, ahead = {first: None}, [first]
        while ahead:
            members = [each for each in self._members.get(ahead.pop(), ()) if each not in found]
            found |= dict.fromkeys(members)
            ahead += members
        return [self.assets[each] for each in found if each in self.assets and not self.is_group(each)]

    def all(self) -> list[Asset]:
        return [asset for name, asset in self.assets.items() if not self.is_group(name)]
