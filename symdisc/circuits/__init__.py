"""From a group to its action, charge readout, basis change and test circuits."""
