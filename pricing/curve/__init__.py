"""The exact curve of prices along one parameter."""
