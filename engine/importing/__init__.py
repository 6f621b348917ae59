"""Taking over another server's exchange: its balances, open orders, once-only ids and history.

No API makes these commands. They work only in one unbroken run from `BeginImport`, and that works
only on an exchange that has never held money.
"""
