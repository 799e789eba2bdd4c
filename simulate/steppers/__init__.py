"""The engines that take one step of a Markov model under a scheme: from a table, from rules, or by rows."""
