"""From unsorted records to a file that a variant caller takes: sorted, marked for duplicates, and indexed."""
