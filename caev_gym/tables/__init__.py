"""Users' tables of stations, fleets and power series, read as they are published or saved."""
