"""A base case plus changes, and its stored forms."""
