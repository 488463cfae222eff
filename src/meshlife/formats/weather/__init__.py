"""Files of hourly weather: TMY3, EPW and PVGIS."""
