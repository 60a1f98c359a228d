"""The vehicles: their batteries, their orders, and how they drive."""
