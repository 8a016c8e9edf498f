"""What a native circuit needs before it is sent: sweeps, twirls, refits and echoes."""
