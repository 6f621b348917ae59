"""The backend API's methods, in both dialects. Each file declares one group of them.

A dialect only translates: the commands and queries behind it are the same.
"""
