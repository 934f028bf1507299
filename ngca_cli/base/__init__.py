"""What the command needs before it loads NumPy."""
