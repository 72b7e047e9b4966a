"""The backends. `contract.py` says what each provides, and `choose.py` picks one."""
