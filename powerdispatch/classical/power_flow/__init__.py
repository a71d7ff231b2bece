"""The classical power flows, and the loss coefficients that follow from one."""
