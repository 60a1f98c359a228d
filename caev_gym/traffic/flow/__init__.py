"""The two models that treat traffic as a flow: `store-and-forward` and `spillback`."""
