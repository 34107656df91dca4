"""What the models say of an endless lattice, of a panel and of a whole part."""
