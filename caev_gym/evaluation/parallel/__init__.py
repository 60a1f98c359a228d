"""Playing episodes in other processes and on other machines."""
