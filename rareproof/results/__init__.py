"""What the commands return: frozen dataclasses that print as text and convert to JSON."""
