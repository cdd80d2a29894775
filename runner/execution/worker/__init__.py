"""The code that runs inside a worker process. Of the folder above, it imports only `protocol`."""
