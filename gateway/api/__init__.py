"""What a call means. A face parses calls into commands and queries, and renders what comes back.

`methods` is the one way to declare a method, and `session` the one way to run it. Nothing here
opens a socket or knows which process it is in.
"""
