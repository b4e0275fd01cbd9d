"""Reading and writing files. The subfolders share what is here: the SAM header, text, and output files."""
