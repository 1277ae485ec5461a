"""Quality by GOST R 54830 and GOST R 58245."""
