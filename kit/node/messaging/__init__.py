"""Messages as a node holds them: taken, stored, judged and handed on."""
