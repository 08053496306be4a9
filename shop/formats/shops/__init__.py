"""Shop files: our own in TOML, and those of the paper's authors in XML."""
