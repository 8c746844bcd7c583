"""The quasi-Newton descent on finite differences."""
