"""What the public functions return: frozen, and convertible to JSON, text, HTML and plots."""
