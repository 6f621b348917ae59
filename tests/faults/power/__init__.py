"""Power cuts: record what a real run asks of the disk, and start on what a cut could leave of it.

`recorder.c` writes the tape, `recording.py` makes the run, `disk.py` says what a cut may keep, and
`cuts.py` starts a server on that and checks it.
"""
