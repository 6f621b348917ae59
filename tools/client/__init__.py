"""The Python client. `tapebook.client` names what is public.

Amounts are `Decimal` both ways, and a float is refused. Sending a request again never does its
work twice.
"""
