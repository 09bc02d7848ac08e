"""Code shared by the three services: channel models, the coding scheme and the wire protocol."""
