"""The peer: a FastAPI route that parses the same body and solves nothing."""

from fastapi import FastAPI
from pydantic import BaseModel

app = FastAPI()


class Body(BaseModel):
    returns: list[list[float]]


class Shape(BaseModel):
    periods: int


@app.post("/optimize")
async def optimize(body: Body) -> Shape:
    return Shape(periods=len(body.returns))


@app.get("/readyz")
async def ready() -> None:
    return None
