"""When sights are open."""
