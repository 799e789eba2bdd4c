"""Graphs: GraphML, GML, node-link JSON and networkx objects."""
