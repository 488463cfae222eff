"""What the commands return: typed, and able to print, plot and save themselves."""
