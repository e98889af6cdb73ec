"""What estimators share: parameters, X to images and back, units, tiles and scoring."""
