"""The one reader of delimited text and workbooks, and the one CSV writer."""
