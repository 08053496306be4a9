"""The online scheduler: a floor that a controller moves on."""
