"""The expression language of model files. Model text is parsed and interpreted, never run."""
