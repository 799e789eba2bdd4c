"""Mean time to failure, unavailability and unreliability: their values and their leading terms."""

from asymptotics.measures.terms import leading_terms

__all__ = ["leading_terms"]
