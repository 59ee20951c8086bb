"""The paper's way to send: one codeword after another, as a solver chooses them."""
