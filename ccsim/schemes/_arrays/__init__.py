"""Reading placement delivery arrays."""
