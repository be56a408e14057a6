"""The SQLite store of saved scenarios, uploaded files and cached studies."""
