"""Run the notebooks: ``uavlib reproduce``."""
