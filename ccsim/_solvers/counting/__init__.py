"""Bounds for centralized schemes of any size, by counting groups instead of listing them."""
