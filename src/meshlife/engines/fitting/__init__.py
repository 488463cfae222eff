"""The statistics behind `calibrate`: measurements in, parameters and their errors out."""
