"""Reports: one format-neutral document, and a renderer for each file format."""
