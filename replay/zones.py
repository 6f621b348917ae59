"""Time zones by the tzdata package. A host's own files may be older, and nodes must agree."""

from functools import lru_cache
from importlib.resources import files
from zoneinfo import ZoneInfo


@lru_cache(64)
def zone_named(name: str) -> ZoneInfo:
    try:
        with files("tzdata.zoneinfo").joinpath(name).open("rb") as file:
            return ZoneInfo.from_file(file, name)
    except FileNotFoundError:  # a journal may name one that only its host had
        return ZoneInfo(name)
