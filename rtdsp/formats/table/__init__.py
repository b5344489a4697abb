"""The one reader of curves as text: measurements, targets, calibrations and presets."""
