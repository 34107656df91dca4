"""What a search is asked: its variables, its goals and a design's figures."""
