"""The three problems of the paper: which vehicles go, by which path, and at what speed."""
