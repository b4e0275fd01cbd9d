"""What `seedmap batch` needs besides mapping: sample sheets, checkpoints, and running tasks here or on Dask.

The tasks themselves are made in mapper/api/batch_plan.py, and handed to `dispatch`.
"""
