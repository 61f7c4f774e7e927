"""The hooks and directives that the extension gives to Sphinx."""
