"""Contracts for difference: positions against the house, at an index's price.

They use account 0. Prices are in 10^-INDEX_PREC, and money in the asset's 10^-prec_save.
"""
