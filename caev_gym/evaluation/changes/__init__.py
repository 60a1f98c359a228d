"""Telling whether anything has changed since an episode was stored: software or policies."""
