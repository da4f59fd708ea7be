"""usage: models_mock.py

llmock on a free port of loopback, which it prints.
"""

import socket

import uvicorn
from llmock.main import create_app

listener = socket.create_server(("127.0.0.1", 0))
print(f"port {listener.getsockname()[1]}", flush=True)
uvicorn.Server(uvicorn.Config(create_app(), log_level="critical")).run([listener])
