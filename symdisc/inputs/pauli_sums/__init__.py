"""The terms of an observable, from each form that packages print, save or hold them in."""
