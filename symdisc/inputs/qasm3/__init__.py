"""OpenQASM 3, evaluated from the syntax tree of the language's reference parser.

Qiskit's importer is not used: it cannot index a register with a loop variable, has no constants,
functions or subroutines, and expands gate definitions before their size can be checked.
"""
