"""How a file becomes descriptors, and how some of them become a file or a clip again."""
