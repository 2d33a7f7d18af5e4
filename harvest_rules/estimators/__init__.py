"""From observations to estimates of the stock: indicators, catch curves and assessments."""
