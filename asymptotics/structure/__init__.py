"""What can be proved of a model from its rules, without listing its states."""
