"""From a text file or a workbook to columns of cells, and from cells to values."""
