"""The default policy: the best of several candidates."""
