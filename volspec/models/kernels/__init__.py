"""A model's likelihood and forecast recursions, compiled to machine code and cached."""
