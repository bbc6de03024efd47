"""Keeps robot arms that share a workpiece apart."""
