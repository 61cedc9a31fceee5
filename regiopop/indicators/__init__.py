"""What is measured of a population: the indicators, and the places that they describe."""
