"""Keys, certificates and the roster; signing, verifying, sealing and opening."""
