"""EDXL as L-Alert and the FDMA use it: the envelope, its PCXML report, and the additions."""
