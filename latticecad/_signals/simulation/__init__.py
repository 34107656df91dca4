"""The signals that a tone burst gives in a finite sample."""
