"""The ``survplan`` command, the Sphinx extension, notebooks and the PDF."""
