"""The journal for people: commands and what they caused, in the API's words and decimal amounts.

Each function gives data that `wire.encode` can send. None shows a key's nonce or any secret.
"""
