"""One reader a file format. All of them end in `tables.case_from_tables`."""
