"""A Debian system that boots straight into its role. See docs/install.md."""
