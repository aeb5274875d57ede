"""Tables to keyword, day and figures, and the vocabulary that names them."""
