"""Users and their money: balances, deposits and withdrawals, fee rates, and API keys."""
