"""The ideal circuit's answer from noisy shots: twirling, post-selection and extrapolation."""
