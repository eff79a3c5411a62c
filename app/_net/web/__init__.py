"""The HTTP API, and the front desk's page, which is a client of it.

There are no cookies. The page keeps its login in its own origin's storage and sends it as a
program sends a token, so another site's page has nothing that a browser would send for it.
"""
