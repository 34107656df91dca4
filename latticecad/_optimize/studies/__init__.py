"""Studies of many designs: attainable regions, rankings and print errors."""
