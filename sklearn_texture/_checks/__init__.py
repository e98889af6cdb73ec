"""Checks of what users pass, for estimators and operators alike."""
