"""How much of an LMDB file to map. A map takes no memory, but a process has only so many addresses.

There are usually 128 TiB of them, but 512 GiB on some Arm kernels, and `ulimit -v` can set any.
"""

import mmap
from pathlib import Path

# A map leaves the rest to the heap and to other maps: a tool may have three journals open.
SHARES = 4


def map_bytes(file: Path, most: int) -> int:
    """`most`, or the file's size and a share of the free addresses. So each open gives new room."""
    size = file.stat().st_size if file.exists() else 0
    room = most
    while room > mmap.PAGESIZE and not can_map(size + SHARES * room):
        room //= 2
    return min(size + room, most)


def can_map(size: int) -> bool:
    try:
        mmap.mmap(-1, size, mmap.MAP_PRIVATE, prot=0).close()
    except (OSError, OverflowError):
        return False
    return True
