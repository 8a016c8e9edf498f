"""From files and objects to states, circuits and observables."""
