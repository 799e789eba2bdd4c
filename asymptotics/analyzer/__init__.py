"""The way in to the exact half. An `Analyzer` holds one model, and a `Study` that model under one scheme.

They choose between listing, searching and solving on arrays, so that no caller has to.
"""
