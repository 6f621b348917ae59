"""A disk that keeps no more than POSIX promises.

A file's sync makes its bytes and size durable, but not its name. A folder's sync makes its entries
durable, but not the files behind them, nor its own name. Of all else a cut keeps any part, so a
later change can outlive an earlier one. Only a sector, and a rename within a folder, are atomic.
"""

from tests.faults.power.tape import Kind

SECTOR_BYTES = 512


class File:
    def __init__(self):
        self.durable = bytearray()
        self.unsynced = []

    def sync(self):
        for event in self.unsynced:
            _change(self.durable, event)
        self.unsynced = []

    def sync_write(self, offset):
        write = next(e for e in self.unsynced[::-1] if (e.kind, e.offset) == (Kind.WRITE, offset))
        _change(self.durable, write)
        # It stays, since an older write to the same place must not come out on top of it.
        self.unsynced[self.unsynced.index(write)] = write._replace(kind=Kind.SYNC_WRITE)

    def leave(self, path, luck):
        content, keeps = bytearray(self.durable), luck.for_one_file()
        for event in self.unsynced:
            if event.kind == Kind.WRITE and luck.tears():
                _tear(content, event, luck)
            elif event.kind == Kind.SYNC_WRITE or keeps():
                _change(content, event)
        path.touch(0o600)
        path.write_bytes(content)


class Folder:
    def __init__(self):
        self.durable = {}
        self.current = {}
        self.unsynced = []

    def change(self, entries):
        """One atomic change. A name that is given None is removed."""
        self.unsynced.append(entries)
        self.current |= entries

    def sync(self):
        self.durable, self.unsynced = dict(self.current), []

    def leave(self, path, luck):
        entries, keeps = dict(self.durable), luck.for_one_file()
        for change in self.unsynced:
            if keeps():
                entries |= change
        path.mkdir(0o700)
        for name, entry in entries.items():
            if entry is not None:
                entry.leave(path / name, luck)


class Luck:
    """What becomes of unsynced changes. Each file and folder keeps one of `shares` of its own."""

    def __init__(self, choose, shares=(0, 0.5, 0.5, 1), torn_share=0.25):
        self.choose, self._shares, self._torn_share = choose, shares, torn_share

    def for_one_file(self):
        share = self.choose.choice(self._shares)
        return lambda: self.choose.random() < share

    def tears(self):
        return self.choose.random() < self._torn_share


def leave(events, path, luck):
    """Make at `path` what a cut after these events could leave of the root."""
    root, by_inode = Folder(), {}

    def find(name):
        entry = root
        for part in filter(None, name.split("/")):
            entry = entry.current[part]
        return entry

    for event in events:
        parent, _, name = event.path.rpartition("/")
        match event.kind:
            case Kind.CREATE | Kind.MKDIR:
                by_inode[event.inode] = File() if event.kind == Kind.CREATE else Folder()
                find(parent).change({name: by_inode[event.inode]})
            case Kind.LINK:
                find(parent).change({name: by_inode[event.inode]})
            case Kind.UNLINK:
                find(parent).change({name: None})
            case Kind.RENAME:
                old_parent, _, old_name = event.data.decode().rpartition("/")
                if old_parent == parent:
                    find(parent).change({old_name: None, name: by_inode[event.inode]})
                else:
                    find(old_parent).change({old_name: None})
                    find(parent).change({name: by_inode[event.inode]})
            case Kind.WRITE | Kind.TRUNCATE:
                by_inode[event.inode].unsynced.append(event)
            case Kind.SYNC:
                (by_inode[event.inode] if event.path else root).sync()
            case Kind.SYNC_WRITE:
                by_inode[event.inode].sync_write(event.offset)
    root.leave(path, luck)


def _change(content, event):
    if event.kind == Kind.TRUNCATE:
        del content[event.offset :]
    _put(content, event.offset, event.data)


def _tear(content, write, luck):
    """Some sectors arrive. The file may have grown for the others too, which then read as zeros."""
    start, end = write.offset, write.offset + len(write.data)
    if luck.choose.random() < 0.5:
        _put(content, end, b"")
    for sector in range(start - start % SECTOR_BYTES, end, SECTOR_BYTES):
        if luck.choose.random() < 0.5:
            low = max(sector, start)
            _put(content, low, write.data[low - start : sector + SECTOR_BYTES - start])


def _put(content, offset, data):
    content.extend(bytes(max(offset - len(content), 0)))
    content[offset : offset + len(data)] = data
