"""The console: a page for traders and one for the operator, served at `/` on the web port.

It loads nothing from any other site, and its script never turns text into markup. A trader's page
uses the public APIs. The routes under `/console/` are the page's own, and change with it.
"""
