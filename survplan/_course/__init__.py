"""The ``survplan`` command: a copy of the book to teach from."""
