"""One reader for every table that users bring, as they save it."""
