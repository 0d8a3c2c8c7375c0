"""HTML that the pages and the report share. It needs no script."""
