"""Hours of a server's life in minutes, with every value checked. scripts/soak runs it."""
