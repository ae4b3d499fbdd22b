"""Taking in a neighbour's evacuees, and hearing of our own whom a neighbour has taken in."""
