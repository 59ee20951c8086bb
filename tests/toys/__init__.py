"""The smallest addition at each seam. They are examples for contributors, too."""
