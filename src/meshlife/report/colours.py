"""The colours of charts."""

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
#: Their yellow is too pale for a line, so the last is Paul Tol's wine.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#333333", "#56b4e9", "#882255")
GROUND, CLUTTER = "#c9b99b", "#4d7f45"
#: From nothing to the most, in steps of lightness that keep their order in grey print.
SHADES = ("#eef1f4", "#c6dbef", "#8fbfe0", "#4f9bcb", "#1f69ad", "#08244f")
GRID = "#dde2e8"
WHISKER = "#1c2530"
