"""Builders of the portable bundle and the bootable image. No node imports them."""
