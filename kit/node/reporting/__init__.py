"""How each node is and what it received, told to HQ by bundle or by LoRa."""
