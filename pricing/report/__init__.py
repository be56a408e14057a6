"""A report for someone who does not have the app: the pages' views, as HTML or as a workbook."""
