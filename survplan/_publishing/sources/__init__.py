"""The book's sources: where they are, and what its pages hold."""
