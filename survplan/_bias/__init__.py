"""Censoring that may depend on prognosis: how it arises, and what can be checked."""
