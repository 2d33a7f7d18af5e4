"""Reading the report of Stock Synthesis, which counts animals in thousands."""
