"""What the formats of named arrays share: choosing one, decoding it, and making it rows."""
