"""Mean time to failure, unavailability and unreliability: their values and their leading terms."""
