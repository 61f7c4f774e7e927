"""Running the pages, and keeping their outputs."""
