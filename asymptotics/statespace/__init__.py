"""The states of a model: listed if they are few, and searched where that is sound."""
