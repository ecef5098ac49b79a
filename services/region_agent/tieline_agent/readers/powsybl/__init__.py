"""PSS/E, UCTE-DEF, CGMES and XIIDM, through pypowsybl."""
