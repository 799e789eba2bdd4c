"""Finds evidence. Nothing here need be trusted, because the checker judges all that it yields."""
