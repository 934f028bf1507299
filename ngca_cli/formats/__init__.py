"""From users' files to blocks of numbers, and back."""
