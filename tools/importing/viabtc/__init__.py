"""A whole exchange, out of the original ViaBTC server's MySQL databases and into a new folder.

`moving.py` has the steps. The live state is the newest slice, with the log's tail applied to it in
a scratch engine. The history is sorted on disk, where the tail's rows meet the source's own: they
prove each other, and what a lagging history lacks comes from the tail.
"""
