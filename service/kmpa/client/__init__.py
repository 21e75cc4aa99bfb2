"""Clients of a running service, with the library's calls, results and errors."""

from kmpa.client.clients import AsyncClient, Client

__all__ = ["AsyncClient", "Client"]
