"""Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness."""

BLUE = "#0072B2"
VERMILION = "#D55E00"
SKY = "#56B4E9"
ORANGE = "#E69F00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
BLACK = "#000000"

COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
