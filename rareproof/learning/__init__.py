"""Learned schemes at the front: their settings, the scheme as a table, and estimation with it."""
